"""Naming what is wrong with an IMU, on poses that are the truth with noise."""

import logging
from contextlib import closing
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from motions import FPS, IMU, in_hand

from edge_dso import Imu, Odometry, Pose, Reason, State
from edge_dso.diagnosis.faults import diagnose
from edge_dso.diagnosis.motion import MotionLog
from edge_dso.imu import RecordedReadings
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
def true_readings(name):
    return SimulatedImu(rate_hz=100, vibration=lambda _: 3).readings(PATHS[name], SECONDS)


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
