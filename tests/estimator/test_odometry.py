"""The Odometry class: its conventions, its determinism and what it refuses."""

from dataclasses import replace

import numpy as np
import pytest
from flying import facing, film, track

from edge_dso import InputError, Odometry
from edge_dso.sources.simulator import pinhole_camera


@pytest.mark.parametrize("axis", [0, 1, 2], ids=["right", "down", "forward"])
def test_axes(axis):
    start = facing((0.3, -0.5, -1), yaw=0.4)

    def path(seconds):
        moved = np.eye(4)
        moved[axis, 3] = seconds
        return start @ moved

    result = track(*film(path, seconds=1.2))
    first, last = result.poses[result.tracked.argmax()], result.poses[-1]
    assert first.T_world_cam == pytest.approx(np.eye(4), abs=1e-9)
    for vector in last.position, last.linear_velocity:
        assert vector[axis] > 0.995 * np.linalg.norm(vector)
    assert not last.metric
    assert not last.levelled


def test_velocities_are_those_of_the_path(hall_frames):
    result = track(*hall_frames)
    before, now = result.truth[-3], result.truth[-1]
    turn = before[:3, :3].T @ now[:3, :3]
    rate = (
        np.array([turn[2, 1] - turn[1, 2], turn[0, 2] - turn[2, 0], turn[1, 0] - turn[0, 1]]) / 0.2
    )
    velocity = result.truth[result.tracked.argmax(), :3, :3].T @ (now - before)[:3, 3] / 0.1
    scale = result.metres_a_unit(slice(None))
    assert result.poses[-1].angular_velocity == pytest.approx(rate, abs=0.03)
    assert scale * np.array(result.poses[-1].linear_velocity) == pytest.approx(velocity, abs=0.1)


def test_one_thread_repeats_exactly(hall_frames):
    first = track(*hall_frames)
    assert first.tracked[5:].all()
    assert track(*hall_frames).poses == first.poses


@pytest.mark.parametrize(
    "options", [{}, {"simd": False}, {"threads": 2}, {"preset": "full"}], ids=str
)
def test_every_setting_is_accurate(hall_frames, options):
    result = track(*hall_frames, **options)
    assert result.tracked[5:].all()
    assert result.error_percent < 0.2


def test_16_bit_and_strided_frames_track_alike(hall_frames):
    flight, frames = hall_frames
    plain = track(flight, frames[:20])
    for convert in (np.asfortranarray, lambda pixels: np.pad(pixels, 3)[3:-3, 3:-3]):
        converted = [replace(f, pixels=convert(f.pixels)) for f in frames[:20]]
        assert track(flight, converted).poses == plain.poses
    deep = track(flight, [replace(f, pixels=f.pixels * np.uint16(257)) for f in frames[:20]])
    assert deep.positions == pytest.approx(plain.positions, abs=0.01)


@pytest.mark.parametrize("size", [(2048, 1024), (1920, 1216), (1401, 425)], ids=str)
def test_large_and_odd_frames_are_averaged_down(size):
    """A one-pixel chequerboard is grey when averaged, and full of false corners when sampled."""
    board = (np.indices(size[::-1]).sum(axis=0) % 2 * 200).astype(np.uint8)
    pose = Odometry(pinhole_camera(*size)).process(board, 0)
    assert pose.reason.name == "NO_TEXTURE"


def test_points_lie_on_the_scene_and_memory_is_bounded(hall_frames):
    flight, frames = hall_frames
    odometry = Odometry(flight.camera)
    assert len(odometry.points()) == 0
    poses = [odometry.process(f.pixels, f.time_ns, f.exposure_us) for f in frames]
    result = track(flight, frames)
    T_hall_world = result.truth[result.tracked.argmax()]
    points = odometry.points()["position"] * result.metres_a_unit(slice(None))
    x, y, z = (points @ T_hall_world[:3, :3].T + T_hall_world[:3, 3]).T
    to_a_wall = np.abs([abs(x) - 6, abs(z) - 6, y - 2, y + 3]).min(axis=0)
    assert len(points) > 400
    assert np.median(to_a_wall) < 0.1
    assert odometry.stats().keyframes == sum(pose.is_keyframe for pose in poses) + 1
    assert odometry.stats().memory_bytes < 20e6


@pytest.mark.parametrize(
    ("pixels", "words"),
    [
        (np.zeros((100, 100), np.uint8), "100 x 100, but the calibration is for 320 x 240"),
        (np.zeros((240, 320), np.float32), "uint8 or uint16"),
        (np.zeros((240, 320, 3), np.uint8), "grey"),
    ],
)
def test_refuses_a_wrong_frame(pixels, words):
    with pytest.raises(InputError, match=words):
        Odometry(pinhole_camera(320, 240)).process(pixels, 0)


def test_refuses_wrong_settings_and_use_after_closing():
    camera = pinhole_camera(320, 240)
    with pytest.raises(InputError, match="fast or full"):
        Odometry(camera, preset="quick")
    with pytest.raises(InputError, match="1 or 2"):
        Odometry(camera, threads=4)
    with Odometry(camera) as odometry:
        pass
    with pytest.raises(ValueError, match="closed"):
        odometry.stats()
