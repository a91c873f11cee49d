"""The covariance against the true errors."""

import numpy as np
import pytest
from flying import film, track

from edge_dso.sources.simulator import Simulator, pinhole_camera


def normalised_errors(result):
    """For each step between tracked frames: its squared error over its covariance, a dimension."""
    scale = result.metres_a_unit(slice(None))
    for i in np.flatnonzero(result.tracked[:-1] & result.tracked[1:]):
        before, after = result.poses[i], result.poses[i + 1]
        true_step = np.linalg.inv(result.truth[i]) @ result.truth[i + 1]
        true_step[:3, 3] /= scale
        expected, found = before.T_world_cam @ true_step, after.T_world_cam
        turn = found[:3, :3] @ expected[:3, :3].T
        error = np.array([*(found - expected)[:3, 3], turn[2, 1], turn[0, 2], turn[1, 0]])
        covariance = np.add(before.covariance, after.covariance).reshape(6, 6)
        yield error @ np.linalg.solve(covariance, error) / 6


@pytest.mark.parametrize("noise", [1, 5])
def test_covariance_is_the_size_of_the_errors(noise):
    result = track(*film(simulator=Simulator(pinhole_camera(320, 240), noise=noise)))
    assert 0.2 < np.mean(list(normalised_errors(result))) < 2
    covariance = np.reshape(result.poses[-1].covariance, (6, 6))
    assert (covariance == covariance.T).all()
    assert np.linalg.eigvalsh(covariance).min() > 0
