"""A map starts once, at once, and only when the camera has really moved."""

from dataclasses import replace

import numpy as np
import pytest
from flying import FPS, ease, facing, film, small_simulator, track

from edge_dso import Reason, State
from edge_dso.sources.simulator import Box, Scene, look_at

GROUND = Box((-500, -500, -500), (500, 0, 500))


def over_ground(position, direction, texel_m):
    simulator = small_simulator(Scene(GROUND, (), texel_m=texel_m))
    return simulator, lambda t: look_at(
        position(t), np.add(position(t), direction), down=(0, 1, -1)
    )


@pytest.mark.parametrize(
    ("simulator", "path"),
    [
        (None, lambda t: facing((0, 0, 4 * t - 4))),
        (None, lambda t: facing((1.5 * t - 1, 0, 0))),
        over_ground(lambda t: (8 * t, -30, 3 * t), (0, 1, 0), 0.08),
        over_ground(lambda t: (0, -5, 3 * t), (0, 1, 0.8), 0.02),
        over_ground(lambda t: (0, -0.3 - 0.3 * t, 0.2 * t), (0, 1, 1.5), 0.002),
    ],
    ids=["forward", "sideways", "looking down", "forward over flat ground", "lifting off"],
)
def test_starts_first_time(simulator, path):
    result = track(*film(path, 1.5, simulator))
    assert result.tracked[FPS // 2 :].all()
    assert result.poses[-1].resets == 0
    assert result.error_percent < 0.5
    T_first_last = np.linalg.inv(result.truth[result.tracked.argmax()]) @ result.truth[-1]
    assert result.poses[-1].T_world_cam[:3, :3] == pytest.approx(T_first_last[:3, :3], abs=0.01)


@pytest.mark.parametrize("turn", [0, 1.5], ids=["standing", "turning"])
def test_waits_without_parallax_and_starts_on_moving_off(turn):
    def path(t):
        return facing((max(t - 2, 0), 0, 0), turn * ease(t, 0, 2))

    result = track(*film(path, 3))
    for pose in result.poses[: 2 * FPS]:
        assert (pose.state, pose.reason) == (State.INITIALISING, Reason.NO_PARALLAX)
        assert pose.position == (0, 0, 0)
    assert result.tracked[int(2.5 * FPS) :].all()
    assert result.poses[-1].resets == 0


def test_an_object_that_crosses_a_still_view_starts_nothing():
    flight, frames = film(lambda t: facing((0, 0, 0)), 1.5)
    crossed = [replace(frame, pixels=frame.pixels.copy()) for frame in frames]
    for i, frame in enumerate(crossed):
        frame.pixels[60:200, 20 + 3 * i : 90 + 3 * i] = frames[0].pixels[:140, :70]
    assert not track(flight, crossed).tracked.any()


def test_starts_when_the_first_frames_showed_only_the_airframe(hall_frames):
    flight, frames = hall_frames
    leg = np.zeros((240, 320), bool)
    leg[50:, 20:90] = True
    views = [np.uint8(100)] * 3 + [frame.pixels for frame in frames[3:]]
    blocked = [
        replace(frame, pixels=np.where(leg, frames[40].pixels, view))
        for frame, view in zip(frames, views, strict=True)
    ]
    assert track(flight, blocked).tracked[42:].all()
