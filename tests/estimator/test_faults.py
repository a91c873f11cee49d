"""No fault misleads an autopilot, most are ridden out, and each is named."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from faults import Play, errors_of, shaken, smooth
from flying import FPS, facing, small_simulator

from edge_dso.sources.simulator import Box, Scene, SimulatedImu, take_off

SECONDS, FAULT_S = 13, 5
SEEDS = 1, 2
# What the status must have named by the end, if anything, and from when metres must be back.
RIDDEN_OUT = {
    "none": (None, 1),
    "dark": (None, 10),
    "passer_by": (None, 11),
    "frozen_imu": ("dead_gyro", 9.5),
    "wild_readings": (None, 9),
    "bias_step": (None, 8),
    "soft_mount": ("soft_mount", 5),
    "gain": ("gain", 3),
    "clock_step": ("clock", 8),
    "frame_jitter": ("stamps", 3),
    "noise_file_high": ("noise_file", 1),
    "noise_file_low": ("noise_file", 1),
    "focal_length": (None, 1),
}
NOT_RIDDEN_OUT = {
    "frozen_imu_in_the_dark": "dead_accelerometer",
    "imu_holes": None,
    "stuck_image": "stuck_image",
    "leaf": "stuck_image",
}


def lap(seconds):
    return shaken(take_off(seconds), seconds, smooth(seconds, 1, 2))


def hover(seconds):
    up = smooth(seconds, 1, 3.5)
    sway = 0.06 * up * np.sin(np.array([0.9, 0, 1.2]) * seconds)
    return shaken(facing(np.add(sway, (0, 1.7 - 1.5 * up, 0))), seconds, up)


@cache
def play_of(path):
    return Play.of(path, SECONDS)


@cache
def flown(path, fault, seed):
    play = play_of(path).copy(FAULT_S, seed)
    getattr(play, fault)()
    return play.fly()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("path", [lap, hover])
@pytest.mark.parametrize("fault", RIDDEN_OUT)
def test_is_ridden_out_and_named(fault, path, seed):
    result, (name, from_s) = flown(path, fault, seed), RIDDEN_OUT[fault]
    assert errors_of(result).danger_s <= 0.2
    assert result.metric[round(from_s * FPS) :].mean() > 0.9
    assert name is None or name in result.faults
    if fault == "none":
        assert result.faults == ()
    if path is lap:
        assert result.scale_error(SECONDS - 2) < 0.01 + 3 * result.statuses[-1].scale_deviation


@pytest.mark.parametrize("path", [lap, hover])
@pytest.mark.parametrize("fault", NOT_RIDDEN_OUT)
def test_misleads_nobody_and_is_named(fault, path):
    result, name = flown(path, fault, 1), NOT_RIDDEN_OUT[fault]
    assert errors_of(result).danger_s <= 0.2
    assert name is None or name in result.faults
    if name == "stuck_image":
        assert not result.poses[-1].metric


@pytest.mark.parametrize("quantity", ["velocity", "tilt", "move"])
def test_the_published_deviations_are_true(quantity):
    results = [
        flown(path, fault, 1) for path in (lap, hover) for fault in RIDDEN_OUT | NOT_RIDDEN_OUT
    ]
    deviations = np.concatenate([getattr(errors_of(result), quantity) for result in results])
    assert np.mean(deviations < 3) >= 0.95
    assert np.median(deviations) >= 0.2


def test_the_covariances_have_full_rank_at_every_pose():
    poses = [pose for pose in flown(lap, "none", 1).poses if pose.metric]
    assert any(pose.is_keyframe for pose in poses)
    for name, size in ("covariance", 6), ("velocity_covariance", 3):
        matrices = np.reshape([getattr(pose, name) for pose in poses], (-1, size, size))
        assert np.linalg.eigvalsh(matrices).min() > 1e-10


def test_a_wall_that_slides_past_is_not_followed():
    result = flown(hover, "sliding_wall", 1)
    assert errors_of(result).danger_s == 0
    assert np.ptp(result.positions[4 * FPS :][result.metric[4 * FPS :]], axis=0).max() < 0.4
    assert result.metric[-FPS:].all()


@pytest.mark.parametrize("step", [1.5, 2.5])
def test_a_standing_vehicle_never_seems_to_fly_off(step):
    play = standing(12)
    play.readings["accel"][play.readings["time_ns"] > 3e9, 0] += step
    result = play.fly()
    assert result.metric[2 * FPS] and errors_of(result).danger_s == 0


def test_a_bias_that_steps_in_the_dark_is_found_when_the_image_returns():
    play = play_of(hover).copy(FAULT_S, 1)
    play.dark()
    play.readings["accel"][play.readings["time_ns"] > 1e9 * FAULT_S, 0] += 0.2
    result = play.fly()
    assert errors_of(result).danger_s <= 0.2 and result.metric[-3 * FPS :].all()


def test_the_rotors_tone_is_not_taken_for_noise():
    play = play_of(hover).copy(0, 1)
    seconds = play.readings["time_ns"][:, None] / 1e9
    play.readings["accel"] += 7 * (seconds > 0.9) * np.sin(2 * np.pi * 73 * seconds + np.arange(3))
    assert play.fly().metric[FPS:].all()


def test_eight_thousand_readings_a_second_are_not_too_many():
    play = play_of(lap).copy(0, 1)
    slow = play.readings
    play.readings = np.zeros(40 * len(slow), slow.dtype)
    play.readings["time_ns"] = slow["time_ns"][0] + 125_000 * np.arange(len(play.readings))
    for sensor in ("gyro", "accel"):
        for axis in range(3):
            play.readings[sensor][:, axis] = np.interp(
                play.readings["time_ns"], slow["time_ns"], slow[sensor][:, axis]
            )
    result = play.fly()
    assert result.metric[FPS:].all() and errors_of(result).danger_s == 0


def standing(seconds):
    def path(_):
        return facing((0, 1.7, 0))

    play = Play.of(path, 2)
    frames = enumerate(seconds // 2 * play.frames)
    play.frames = [replace(frame, time_ns=k * 10**9 // FPS) for k, frame in frames]
    play.readings = SimulatedImu().readings(path, seconds)
    return play


def test_standing_in_a_car_that_accelerates_leaves_no_tilt():
    play = standing(24)
    seconds = play.readings["time_ns"] / 1e9
    play.readings["accel"][:, 0] += 2 * (smooth(seconds, 3, 4) - smooth(seconds, 8, 9))
    result = play.fly()
    assert result.tilts_deg.max() < 3
    assert result.metric[-FPS:].all()


def test_a_half_turn_over_open_ground_keeps_the_scale():
    def path(seconds):
        up, away = smooth(seconds, 1, 7), 0.15 * max(seconds - 11, 0) ** 2
        sway = 0.05 * up * np.sin(np.array([0.9, 0, 1.2]) * seconds)
        place = np.add(sway, (0, -1 - 11 * up, -away * smooth(seconds, 11, 13)))
        return shaken(facing(place, np.pi * smooth(seconds, 7.5, 11)), seconds, up)

    ground = Scene(Box((-900, -900, -900), (900, 0, 900)), [], texel_m=0.05)
    result = Play.of(path, 18, small_simulator(ground)).fly()
    assert errors_of(result).danger_s == 0
    assert result.metric[FPS:].mean() > 0.9
    assert result.scale_error(15) < 0.1
