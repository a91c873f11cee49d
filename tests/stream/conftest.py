from contextlib import closing

import pytest

from edge_dso import Pose, Reason, State
from edge_dso.stream.publisher import Publisher


@pytest.fixture
def pose():
    """Every field differs from every other, so that a swap shows."""
    return Pose(
        sequence=7,
        time_ns=1403638538577829376,
        state=State.TRACKING,
        reason=Reason.ASSUMED_DEPTH,
        quality=83,
        resets=2,
        position=(1.0, -2.0, 3.0),
        orientation=(0.1, 0.3, -0.3, 0.9),
        linear_velocity=(4.0, 5.0, 6.0),
        angular_velocity=(7.0, 8.0, 9.0),
        covariance=tuple(10.0 + index for index in range(36)),
        exposure_us=1500.0,
        is_keyframe=True,
    )


@pytest.fixture
def publisher(endpoint):
    with closing(Publisher(endpoint)) as publisher:
        yield publisher
