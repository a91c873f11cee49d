"""Scenes and motions in which a map goes wrong: it must be right, or say that it does not know."""

from dataclasses import replace

import numpy as np
import pytest
from flying import FPS, ease, facing, film, small_simulator, track
from PIL import Image, ImageFilter

from edge_dso import Reason, State
from edge_dso.rotations import angle_of, from_vector
from edge_dso.sources.simulator import look_at, pinhole_camera


def turn_errors_deg(result, first, last):
    """Of the rotation from frame `first` to each of `last`."""
    got = np.array([pose.T_world_cam[:3, :3] for pose in result.poses])
    true = result.truth[:, :3, :3]
    return np.degrees(
        angle_of((true[last].swapaxes(-1, -2) @ true[first]) @ got[first].T @ got[last])
    )


class Corridor:
    """A textured start, then a wall and a floor with nothing but lines along them, and `joints`."""

    def __init__(self, joints_a_metre):
        self.camera, self._joints = pinhole_camera(320, 240), joints_a_metre
        self._rays = self.camera.lens.unproject(np.dstack(np.meshgrid(range(320), range(240))))
        self._random = np.random.default_rng(1)

    def render(self, T_world_cam, exposure_us):
        rays, centre = self._rays @ T_world_cam[:3, :3].T, T_world_cam[:3, 3]
        reach = 1 / np.maximum(rays[..., 2] / (1.5 - centre[2]), rays[..., 1] / (0.6 - centre[1]))
        x, y, z = np.moveaxis(centre + rays * reach[..., None], -1, 0)
        across = y - z
        light = 170 - 90 * np.exp(-((np.sin(9 * across) / 0.12) ** 2))
        light -= 90 * np.exp(-((np.cos(np.pi * self._joints * x) / 0.04) ** 2))
        spots = np.sin(31 * x + 3 * np.sin(17 * across)) * np.sin(37 * across + 2 * np.sin(13 * x))
        light += 50 * spots * np.clip(-4 * x, 0, 1) + self._random.normal(size=x.shape)
        return light.clip(0, 255).astype(np.uint8)


def along_the_wall(seconds):
    place = np.array([seconds - 1, 0, 0])
    return look_at(place, place + np.array([0.1 * np.sin(seconds), 0.2, 1]))


def test_says_so_when_every_edge_runs_one_way():
    result = track(*film(along_the_wall, 4.5, Corridor(joints_a_metre=0)))
    assert result.tracked[FPS]
    assert not result.tracked[-FPS:].any()
    assert Reason.ILL_CONSTRAINED in {pose.reason for pose in result.poses}
    assert result.error_percent < 2


def test_a_few_joints_between_the_lines_are_enough():
    def hurrying(seconds):
        return along_the_wall(0.5 * seconds + 0.25 * seconds**2)

    result = track(*film(hurrying, 4, Corridor(joints_a_metre=1), fps=10))
    assert result.tracked[5:].all() and result.poses[-1].resets == 0
    assert turn_errors_deg(result, 5, slice(5, None)).max() < 1
    assert result.error_percent < 1


def rolling(seconds):
    T_world_cam = facing((0.6 * seconds - 1, 0, 0))
    swing = ease(seconds, 0.8, 1.2) * np.sin(np.array([3.5, 4.5, 5]) * seconds) * (0.15, 0.3, 0.6)
    T_world_cam[:3, :3] = T_world_cam[:3, :3] @ from_vector(swing)
    return T_world_cam


def film_with_a_rolling_shutter(path, seconds, readout_s, fps=FPS, first=0):
    simulator = small_simulator()
    flight, frames = film(path, seconds, simulator, fps=fps)
    late = np.linspace(-0.5, 0.5, 8) * readout_s
    for frame in frames[first:]:
        for rows, delay_s in zip(np.split(np.arange(240), len(late)), late, strict=True):
            frame.pixels[rows] = simulator.render(path(frame.time_ns / 1e9 + delay_s))[rows]
    return flight, frames


def test_follows_fast_turns_through_a_rolling_shutter():
    result = track(*film_with_a_rolling_shutter(rolling, 4, readout_s=0.04, first=15))
    assert result.tracked[10:].all()
    assert turn_errors_deg(result, 10, -1) < 3


def test_a_rolling_shutters_lean_is_not_taken_for_parallax():
    def shaking_its_head(seconds):
        return facing((-1, 0, 0), 0.12 * np.sin(12 * seconds))

    result = track(*film_with_a_rolling_shutter(shaking_its_head, 1, readout_s=0.018, fps=30))
    assert not result.tracked.any()


def test_a_new_map_begins_in_the_old_orientation():
    def path(seconds):
        return facing((0.5 * seconds - 1, 0, 0), 2 * ease(seconds, 1.2, 3.2))

    def blurred(frame):
        image = Image.fromarray(frame.pixels).filter(ImageFilter.GaussianBlur(6))
        return replace(frame, pixels=np.asarray(image))

    flight, frames = film(path, 4.5)
    result = track(flight, [blurred(f) if 24 <= i < 64 else f for i, f in enumerate(frames)])
    assert result.poses[26].state is State.COASTING
    assert result.tracked[-1] and result.poses[-1].resets > 0
    assert turn_errors_deg(result, 20, -1) < 10  # of 115


def test_a_start_that_later_frames_contradict_is_withdrawn():
    """A jolt shears the first few frames, which passes for the parallax of another scene."""

    def sheared(frame, pixels):
        shear = 1, -pixels / 120, pixels, 0, 1, 0
        image = Image.fromarray(frame.pixels).transform(
            (320, 240), Image.AFFINE, shear, Image.BILINEAR
        )
        return replace(frame, pixels=np.asarray(image))

    flight, frames = film(lambda seconds: facing((0.5 * seconds - 1, 0, 0)), 2)
    jolted = list(map(sheared, frames, [0, 3, 6, 4.5, 3, 1.5]))
    result = track(flight, jolted + frames[len(jolted) :])
    assert result.tracked[2] and result.poses[FPS].resets == 1
    assert turn_errors_deg(result, 2, -1) < 1


def drifting(seconds):
    """It flies for a second, and then hovers a few centimetres on."""
    return facing((0.6 * min(seconds, 1) - 1 + 0.03 * ease(seconds, 1.5, 1.6), 0, 0))


def jerked(turn):
    def path(seconds):
        T_world_cam = drifting(seconds)
        T_world_cam[:3, :3] = T_world_cam[:3, :3] @ from_vector(np.multiply(turn, seconds > 1))
        return T_world_cam

    return path


@pytest.mark.parametrize(
    ("light", "turn", "covered_frames", "most_lost"),
    [
        (0.3, (0, 0, 0), 0, 0),
        (1, (0, 0, 0.2), 0, 3),
        (0.3, (0, 0, 0), 15, 2),
        (1, (0, 0.18, 0), 15, 6),
    ],
)
def test_finds_the_old_map_after_a_sudden_change(light, turn, covered_frames, most_lost):
    flight, frames = film(jerked(turn), 2.2, fps=30)
    for after, frame in enumerate(frames[31:]):
        frame.pixels[:] = frame.pixels * light * (after >= covered_frames)
    result = track(flight, frames)
    assert result.tracked[31 + covered_frames + most_lost :].all()
    assert result.poses[-1].resets == 0
    assert turn_errors_deg(result, 30, -1) < 0.5


def test_starts_from_a_creep_too_slow_to_show_between_frames():
    result = track(*film(lambda seconds: facing((0.04 * seconds - 1, 0, 0)), 5, fps=30))
    assert result.tracked[-1] and result.error_percent < 5
