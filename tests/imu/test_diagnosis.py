"""Naming what is wrong with an IMU, on poses that are the truth with noise."""

import logging
import re
from contextlib import closing
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from motions import FPS, IMU, in_hand

from edge_dso import Imu, Odometry, Pose, Reason, State
from edge_dso.diagnosis.faults import diagnose
from edge_dso.diagnosis.motion import MotionLog
from edge_dso.diagnosis.watch import Watch
from edge_dso.imu import ImuState, RecordedReadings
from edge_dso.imu.plausibility import fault_in
from edge_dso.pipeline.imu_feed import ImuFeed
from edge_dso.pipeline.loop import FrameLoop
from edge_dso.pipeline.stop import StopRequest
from edge_dso.rotations import from_vector, to_quaternion
from edge_dso.sources.recording import open_recording
from edge_dso.sources.simulator import SimulatedImu, circuit, take_off

SECONDS = 8
PATHS = {
    "in hand": in_hand,
    "circuit": circuit,
    "take-off": take_off,
    "yawing": partial(in_hand, turn=(0, 1, 0)),
    "sliding": partial(in_hand, turn=(0, 0, 0)),
}


@cache
def true_readings(name, seconds=SECONDS):
    return SimulatedImu(rate_hz=100, vibration=lambda _: 3).readings(PATHS[name], seconds)


def verdict(name="in hand", imu=IMU, gyro=1, accel=1, late_s=0, seen=None, jitter_deg=0.03):
    random, log, readings = np.random.default_rng(0), MotionLog(600), true_readings(name).copy()
    readings["gyro"] *= gyro
    readings["accel"] *= accel
    readings["time_ns"] += round(late_s * 1e9)
    log.add_readings(readings)
    for index in range(SECONDS * FPS):
        true = (seen or PATHS[name])(index / FPS)
        turned = true[:3, :3] @ from_vector(np.radians(random.normal(0, jitter_deg, 3)))
        motion = 0.3 * true[:3, 3], to_quaternion(turned), (), (), ()
        log.add_pose(Pose(index, index * 10**9 // FPS, State.TRACKING, Reason.NONE, 90, 0, *motion))
    fault = diagnose(log.motion(), imu, doubt_accelerometer=True)
    return fault_in(log.readings()) or (fault and fault.words)


def turned_by(vector):
    T_cam_imu = IMU.T_cam_imu.copy()
    T_cam_imu[:3, :3] = from_vector(vector) @ T_cam_imu[:3, :3]
    return Imu(T_cam_imu)


@pytest.mark.parametrize("name", PATHS)
def test_an_imu_that_the_estimator_can_refine_is_never_at_fault(name):
    random = np.random.default_rng(1)
    for jitter_deg in (0.003, 0.03, 0.3, 3):
        axis = random.normal(size=3)
        imu = turned_by(np.radians(random.uniform(0, 10)) * axis / np.linalg.norm(axis))
        late_s = random.uniform(-0.04, 0.04)
        assert verdict(name, imu, late_s=late_s, jitter_deg=jitter_deg) is None


@pytest.mark.parametrize("seen", ["circuit", "take-off", "sliding"])
def test_a_camera_that_tracks_nonsense_does_not_get_the_imu_blamed(seen):
    assert verdict(seen=PATHS[seen]) is None


def test_errors_about_the_lesser_axes_alone_do_not_get_the_imu_blamed(monkeypatch):
    def seen(seconds):
        return in_hand(seconds, turn=(-0.1, 1, 0.1)) @ in_hand(3 * seconds, 0, (0.02, 0, 0.02))

    monkeypatch.setitem(PATHS, "mostly yawing", partial(in_hand, turn=(0.1, 1, 0.1)))
    assert verdict("mostly yawing", seen=seen) is None


@pytest.mark.parametrize(
    ("spoiled", "cause"),
    [
        ({"imu": turned_by((0, 0.5, 0))}, "29 degrees off"),
        ({"imu": Imu(np.eye(4)), "name": "yawing"}, "turn about different axes"),
        ({"gyro": 57.3, "name": "circuit"}, "degrees a second"),
        ({"gyro": 2}, "reads 2 times"),
        ({"gyro": (-1, 1, 1), "accel": (-1, 1, 1)}, "x axis is mirrored"),
        ({"gyro": -1}, "sign of all three"),
        ({"accel": -1}, "reads 9.81 upwards"),
        ({"accel": (1, 1, -1)}, "accelerometer is mirrored along z"),
        ({"accel": 1000 / 9.81}, "`ax[mg]`"),
        ({"accel": 2048 / 9.81}, "convert it to m/s^2"),
        ({"accel": 2}, "wrong range: mend that, or multiply it by 0.5"),
        ({"accel": 0.5}, "wrong range: mend that, or multiply it by 2"),
        ({"accel": 1 / 0.3048}, "`ax[ft/s^2]`"),
        ({"accel": 1.3}, "the accelerometer reads 1"),
        ({"accel": 0}, "accelerometer reads only zeros"),
        ({"accel": 1 / 9.81, "gyro": 57.3, "name": "circuit"}, "Also, the gyro reads degrees"),
        ({"gyro": 57296}, "multiply it by 1.74533e-05"),
        ({"gyro": 9.55}, "`wx[rpm]`"),
        ({"gyro": 1.3}, "reads 1.3 times"),
        ({"gyro": (1, 0, 1)}, "gyro reads only zeros along y"),
        ({"accel": 0.02}, "with gravity left in"),
        ({"late_s": 0.2}, "timeshift_cam_imu: 0.200"),
        ({"late_s": -2}, "add 2.000 s"),
        ({"late_s": -0.3, "imu": Imu(np.eye(4))}, "Also, the IMU's clock is 0.300 s behind"),
    ],
)
def test_a_fault_is_named(spoiled, cause):
    assert cause in verdict(**spoiled)


@pytest.mark.filterwarnings("error")
def test_wild_readings_and_poses_raise_nothing():
    random = np.random.default_rng(2)
    for _ in range(30):
        log, readings = MotionLog(600), true_readings("in hand")[: random.integers(1, 500)].copy()
        for field in ("gyro", "accel"):
            readings[field] *= random.choice([0, 1, 1, 1e-200])
            wild = random.random(readings[field].shape) < 0.01
            readings[field][wild] = random.choice([np.nan, np.inf, -1e300, 1e9], wild.sum())
        readings["time_ns"][random.integers(len(readings))] = random.choice([0, 2**62, -(2**62)])
        log.add_readings(readings)
        for index in range(random.integers(100)):
            true, time_ns = (
                in_hand(index / FPS),
                (index - random.choice([0, 0, 0, 1])) * 10**9 // FPS,
            )
            motion = true[:3, 3], to_quaternion(true[:3, :3]), (), (), ()
            log.add_pose(Pose(index, time_ns, State.TRACKING, Reason.NONE, 9, index // 70, *motion))
        if motion := log.motion():
            fault = diagnose(motion, IMU, doubt_accelerometer=True)
            assert fault is None or not fault.in_mounting


def test_a_live_run_says_the_fault_and_carries_on(swayed, caplog):
    readings, wrong = SimulatedImu().readings(in_hand, 5), replace(IMU, T_cam_imu=np.eye(4))
    readings["time_ns"] += 100 * 10**9
    with closing(open_recording(swayed)) as recording:
        loop = FrameLoop(
            recording, StopRequest(), imu_feed=ImuFeed(wrong, RecordedReadings(readings))
        )
        with Odometry(recording.load_camera(), imu=wrong) as odometry:
            loop.track(odometry)
    status = loop.monitor.status()
    assert (status["frames"], status["metric"], status["scale"]) == (100, 0, "arbitrary")
    assert status["tracked"] > 50 and "the identity" in status["imu"]["reason"]
    assert [record.levelno for record in caplog.records] == [logging.WARNING]


def test_the_log_is_bounded():
    log, readings = MotionLog(50), true_readings("circuit")
    for index in range(len(readings)):
        log.add_readings(readings[index : index + 1])
    assert np.array_equal(log.readings(), readings[-50:])
    flood = np.zeros(4096 * 50, readings.dtype)
    flood["time_ns"] = np.arange(len(flood))
    for batch in np.split(flood, 50):
        log.add_readings(batch)
    assert np.array_equal(log.readings(), flood[-4 * 4096 :])


def watched(reading_times, seconds=SECONDS, metric_until_s=0, change=None):
    """A `Watch` that has followed a run, and each fault that it named on the way."""
    readings = true_readings("in hand", seconds).copy()
    readings["time_ns"] = 1e9 * reading_times(readings["time_ns"] / 1e9)
    if change:
        change(readings)
    source, watch, faults = RecordedReadings(readings), Watch(IMU), []
    for index in range(seconds * FPS):
        true, time_ns = in_hand(index / FPS), index * 10**9 // FPS
        motion = true[:3, 3], to_quaternion(true[:3, :3]), (), (), ()
        is_metric = index < metric_until_s * FPS
        watch.log.add_readings(source.read_until(time_ns + 10**9))
        watch.log.add_pose(
            Pose(index, time_ns, State.TRACKING, Reason.NONE, 90, 0, *motion, metric=is_metric)
        )
        state = ImuState.READY if is_metric else ImuState.DISAGREES
        watch.examine(time_ns, state, now=index == seconds * FPS - 1)
        faults.append(watch.fault(wait=True))
    return watch, faults


@pytest.mark.parametrize("rate", [1.01, 0.99, 1.03])
def test_a_drifting_clock_is_named_with_its_rate_and_no_one_offset(rate):
    fault = watched(lambda t: rate * t, 13, metric_until_s=3)[1][-1]
    assert "different rates" in fault.words and "timeshift" not in fault.words
    assert float(fault.words.split()[-1]) == pytest.approx(rate, abs=0.001) and not fault.is_fatal


@pytest.mark.parametrize(
    ("before_s", "after_s", "metric_until_s"), [(0, 0.3, 6.5), (-0.3, 0, 0), (0, 1, 6.5)]
)
def test_a_stepped_clock_is_named_with_its_time_whichever_half_fits_the_file(
    before_s, after_s, metric_until_s
):
    faults = watched(lambda t: t + np.where(t < 6.5, before_s, after_s), 13, metric_until_s)[1]
    when_s, jump_s = re.search(
        r"stepped .* at (\S+) s, .* (\S+) s ahead", faults[-1].words
    ).groups()
    assert float(when_s) == pytest.approx(6.5, abs=0.35) and "timeshift" not in faults[-1].words
    assert float(jump_s) == pytest.approx(after_s - before_s, abs=0.005)
    assert faults[-1].words.endswith("up to there" if before_s else "from there on")
    assert not any(fault.is_fatal and fault.is_complete for fault in faults if fault)


@pytest.mark.parametrize(("late_s", "is_fatal"), [(0.1, False), (-0.3, False), (0.5, True)])
def test_only_an_offset_beyond_the_estimators_search_is_fatal(late_s, is_fatal):
    fault = watched(lambda t: t + late_s)[1][-1]
    assert f"timeshift_cam_imu: {late_s:.3f}" in fault.words and fault.is_fatal == is_fatal


def test_an_offset_too_small_to_be_a_fault_is_still_named_at_the_end():
    watch, faults = watched(lambda t: t - 0.046, 13)
    assert not any(faults) and "timeshift_cam_imu: -0.046" in watch.last_word_on_clocks()


def test_lost_readings_are_not_taken_for_a_step():
    def lose(readings):
        readings["gyro"][600:630] = np.nan

    watch, faults = watched(lambda t: t, 13, change=lose)
    assert not any(faults) and watch.last_word_on_clocks() is None


def test_a_gyro_that_dies_on_the_way_is_named():
    def kill(readings):
        readings["gyro"][400:] = 0

    assert "the gyro reads only zeros" in watched(lambda t: t, change=kill)[1][-1].words


def test_a_steady_force_is_no_fault_in_a_banked_circle():
    readings = true_readings("in hand").copy()
    readings["gyro"], readings["accel"] = (0, 1.5, 0.9), (0, 0, -19.6)
    assert fault_in(readings) is None
