"""Which poses the autopilot gets, and in which frame."""

import math
from dataclasses import replace

import numpy as np
import pytest
from link_bench import T_CAM_IMU, believed, place_of, pose_of
from stand_in_autopilot import ATTITUDE, GLOBAL, mavlink

from edge_dso.autopilot.body import body_of
from edge_dso.odometry.pose import State
from edge_dso.rotations import from_quaternion, from_vector, to_quaternion, to_vector


def test_poses_begin_on_the_autopilots_own_and_move_as_the_vehicle_does(flying):
    bench = flying()
    assert place_of(bench.first) == [10, 20, -2, math.pi / 2]
    # Forward, to the left, upwards, and turning left: east, north, less down, less yaw.
    m = bench.run(0.2, position=(5.2, 5.1, 5.05), yaw=0.1, linear_velocity=(0, 0, 0.5))[-1]
    assert place_of(m) == [10.1, 20.2, -2.05, math.pi / 2 - 0.1]
    assert (m.frame_id, m.child_frame_id, m.estimator_type) == (20, 12, 3)
    assert (m.vz, m.quality, m.reset_counter) == (-0.5, 80, 0)
    assert abs(np.linalg.norm(m.q) - 1) < 1e-6 and math.isnan(m.velocity_covariance[0])
    assert np.take(m.pose_covariance, [0, 6, 11, 15, 18, 20]) == pytest.approx(1e-4, rel=0.02)


def test_velocity_is_along_the_bodys_axes(flying):
    m = flying().run(0.2, position=(5, 5, 5), yaw=0.15, linear_velocity=(1, 0, 0))[-1]
    assert (m.vx, m.vy, m.vz) == pytest.approx((math.cos(0.15), math.sin(0.15), 0), abs=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        {"position": (5.1, 5, 5.1), "yaw": 0.1, "resets": 1},
        {"position": (105, 5, 5)},
        {"position": (5, 5, 3)},
        {"position": (5, 5, 5), "yaw": math.pi / 2},
    ],
)
def test_no_restart_or_jump_is_a_step_whether_it_is_announced_or_not(flying, change):
    bench = flying()
    for odometry in (messages := bench.run(0.4, **change)):
        assert place_of(odometry) == [10, 20, -2, math.pi / 2] and odometry.reset_counter == 1
    assert len(messages) == 10


def test_after_a_silence_poses_begin_where_the_autopilot_has_got_to(flying):
    bench = flying()
    bench.autopilot.attitude, bench.autopilot.position = (0, 0, 1), (11, 20, -3)
    bench.run(3)
    assert place_of(bench.run(0.2, position=(5, 5, 5))[0]) == [11, 20, -3, 1]


@pytest.mark.parametrize(("lacking", "words"), [(GLOBAL, "height"), (ATTITUDE, "heading")])
def test_in_the_air_without_the_autopilots_height_or_heading_it_stays_silent(
    flying, lacking, words
):
    bench = flying()
    bench.autopilot.position = None
    bench.autopilot.lacks, bench.autopilot.intervals_us[lacking] = {lacking}, 0
    assert len(believed(bench.run(1, position=(5, 5, 5)))) == 25  # nothing has restarted
    assert not believed(bench.run(3, resets=1)) and words in bench.status("withheld")


def test_in_the_air_poses_return_on_the_last_place_and_the_present_height(flying):
    bench = flying()
    bench.autopilot.home_down_m = 1.5
    bench.run(1, state=State.LOST)
    bench.autopilot.position, bench.autopilot.above_home_m = None, 6.5
    bench.autopilot.attitude = 0, 0, 1
    bench.run(10, state=State.LOST)
    messages = believed(bench.run(1, position=(50, 5, 5), resets=1))
    assert len(messages) == 25 and place_of(messages[0]) == [10, 20, -5, 1]


def test_a_vehicle_that_took_off_without_a_position_gets_one_at_its_height(bench):
    bench = bench()
    bench.autopilot.armed, bench.autopilot.position, bench.autopilot.above_home_m = True, None, 2.8
    assert place_of(believed(bench.run(3, position=(1, 2, 3)))[0]) == [0, 0, -2.8, 0]


@pytest.mark.parametrize("kind", ["ArduPilot", "PX4"])
@pytest.mark.parametrize(("wire", "seconds"), [("udpout", 1.6), ("udpout", 6), ("tcp", 1.6)])
def test_after_a_stall_poses_do_not_begin_on_the_old_messages_read_then(
    flying, kind, wire, seconds
):
    bench = flying(kind, wire=wire)
    bench.autopilot.velocity = 0, 3, 0
    bench.run(0.4, position=(5, 5, 5))
    bench.stall(seconds)
    first = believed(bench.run(1, position=(9, 5, 5)))[0]
    since_s = bench.now_ns / 1e9 - first.time_usec / 1e6
    assert first.y == pytest.approx(bench.autopilot.position[1] - 3 * since_s, abs=0.15)


def test_the_velocitys_covariance_is_along_the_bodys_axes(flying):
    covariance = tuple(np.diag([0.01, 0.04, 0.09]).ravel())
    m = flying().run(0.2, yaw=math.pi / 2, velocity_covariance=covariance)[-1]
    assert np.take(m.velocity_covariance, [0, 6, 11]) == pytest.approx([0.04, 0.01, 0.09])
    assert np.take(m.velocity_covariance, [1, 2, 7]) == pytest.approx(0, abs=1e-9)


def test_on_the_ground_an_autopilot_without_a_position_gets_one_to_arm_on(bench):
    bench = bench()
    bench.autopilot.attitude, bench.autopilot.position = (0, 0, -2), None
    assert place_of(believed(bench.run(3, position=(1, 2, 3)))[0]) == [0, 0, 0, -2]


UNBELIEVABLE = [
    {"metric": False, "levelled": False},
    {"state": State.LOST},
    {"state": State.INITIALISING},
    {"state": State.COASTING, "covariance": tuple(np.eye(6).ravel())},
    {"linear_velocity": (math.nan, 0, 0)},
    {"velocity_covariance": (math.inf,) * 9},
    {"position": (1e39, 0, 0)},
]


@pytest.mark.parametrize("fault", UNBELIEVABLE)
def test_px4_gets_nothing_and_ardupilot_no_position_from_a_pose_not_to_believe(flying, fault):
    assert flying("PX4").run(1, **fault) == []
    messages = flying("ArduPilot").run(1, **fault)
    assert len(messages) == 25
    assert all(m.quality == -1 and math.isnan(m.x) and math.isnan(m.vx) for m in messages)


def test_a_short_coast_goes_on_at_the_worst_quality(flying):
    messages = flying("PX4").run(1, position=(5, 5, 5), state=State.COASTING, quality=0)
    assert [(m.quality, m.reset_counter) for m in messages] == [(1, 0)] * 25


@pytest.mark.parametrize("late_s", [10, -10])
def test_a_stamp_out_of_its_time_is_not_sent_and_blocks_no_other(flying, late_s):
    bench = flying("PX4")
    assert bench.run(0.04, position=(5, 5, 5), late_ns=late_s * 10**9) == []
    assert len(bench.run(1, position=(5, 5, 5))) == 25


def test_only_px4_is_told_ned_and_only_when_asked(flying):
    assert flying("PX4", frame="ned").first.frame_id == mavlink.MAV_FRAME_LOCAL_NED
    assert flying("PX4").first.frame_id == mavlink.MAV_FRAME_LOCAL_FRD
    assert flying("ArduPilot", frame="ned").first.frame_id == mavlink.MAV_FRAME_LOCAL_FRD


def test_an_imu_that_is_not_along_the_vehicles_axes_is_refused(bench):
    bench = bench("PX4")
    assert bench.run(3, roll=math.pi) == [] and "180 degrees" in bench.status("withheld")


@pytest.mark.parametrize("is_replay", [False, True])
def test_only_a_recordings_poses_go_to_a_listener_that_says_nothing(bench, is_replay):
    bench = bench(is_replay=is_replay)
    bench.autopilot.intervals_us = {}
    assert len(bench.run(1, quality=80)) == 25 * is_replay


def test_the_bodys_motion_and_covariance_are_the_derivatives_of_its_pose():
    random, step = np.random.default_rng(0), 1e-6
    for _ in range(20):
        R, (p, v, w), change = (
            from_vector(random.normal(size=3) * 2),
            random.normal(size=(3, 3)),
            random.normal(size=6),
        )

        def body(R, p, v=v, w=w, change=change):
            *xyz, qw = to_quaternion(R)
            assert from_quaternion([*xyz, qw]) == pytest.approx(R)
            pose = replace(pose_of(0), position=p, orientation=(*xyz, qw), linear_velocity=v)
            covariance = np.outer(change, change).ravel()
            return body_of(replace(pose, angular_velocity=w, covariance=covariance), T_CAM_IMU)

        now, later = body(R, p), body(R @ from_vector(step * w), p + step * v)
        moved = now.rotation.T @ (later.position - now.position) / step
        assert now.velocity == pytest.approx(moved, abs=1e-4)
        assert now.rates == pytest.approx(
            to_vector(now.rotation.T @ later.rotation) / step, abs=1e-4
        )
        off = body(from_vector(step * change[3:]) @ R, p + step * change[:3])
        error = np.r_[off.position - now.position, to_vector(off.rotation @ now.rotation.T)] / step
        assert now.covariance == pytest.approx(np.outer(error, error), abs=1e-4)
