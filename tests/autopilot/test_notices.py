"""What the pilot is told."""

import pytest
from link_bench import T_CAM_IMU, pose_of
from stand_in_autopilot import mavlink

from edge_dso import Reason, State
from edge_dso.autopilot.causes import ImuCondition
from edge_dso.imu import ImuState

GOOD = {"position": (5, 5, 5)}
DARK = {"state": State.LOST, "reason": Reason.NO_TEXTURE}


@pytest.fixture(params=["ArduPilot", "PX4"])
def ready(flying, request):
    bench = flying(request.param)
    bench.run(2, **GOOD)
    assert bench.texts()[-1] == "Vision ready"
    return bench


def test_weakening_stopping_and_returning_are_told_with_the_cause(ready):
    ready.run(0.6, **GOOD, state=State.COASTING, reason=Reason.NO_TEXTURE)
    assert ready.texts() == ["Vision weak: image dark or blank"]
    ready.run(0.4, **DARK)
    assert ready.texts() == ["Vision stopped: image dark or blank"]
    assert ready.autopilot.of_type("STATUSTEXT")[-1].severity == mavlink.MAV_SEVERITY_CRITICAL
    ready.run(30, **GOOD)
    assert ready.texts() == ["Vision back"]


def test_a_weakness_that_passes_is_told_to_have_passed(ready):
    ready.run(3, **GOOD, reason=Reason.ASSUMED_DEPTH)
    ready.run(3, **GOOD)
    assert ready.texts() == ["Vision weak: depth guessed in a turn", "Vision good again"]


@pytest.mark.parametrize(
    ("fault", "texts"), [("moving_scene", ["Vision weak: the scene is moving"]), ("gain", [])]
)
def test_a_fault_is_told_unless_the_filter_allows_for_it(flying, fault, texts):
    bench, imu = flying(), ImuCondition(faults=(fault,))
    bench.run(2, **GOOD)
    bench.texts()
    for _ in range(10):
        bench.link.tell(pose_of(bench.now_ns, **GOOD), T_CAM_IMU, bench.now_ns, imu)
        bench.run(0.1)
    assert bench.texts() == texts


def test_a_camera_that_stops_and_a_service_that_quits_are_told(ready):
    ready.run(0.4)
    assert ready.texts() == ["Vision stopped: no camera frames"]
    ready.run(0.2, **GOOD)
    ready.link.close()
    ready.autopilot.step()
    assert ready.texts() == ["Vision stopped: edge-dso has quit"]


def test_one_lost_frame_is_not_worth_a_word(ready):
    ready.run(0.04, **DARK)
    ready.run(3, **GOOD)
    assert ready.texts() == []


def test_poses_that_come_and_go_do_not_flood_and_never_count_as_back(ready):
    for _ in range(25):
        ready.run(0.4, **DARK)
        ready.run(0.6, **GOOD)
    assert ready.texts() == ["Vision stopped: image dark or blank"] * 3


def test_on_the_ground_the_imus_cause_is_told_once(bench):
    bench, imu = bench(), ImuCondition(ImuState.NO_READINGS)
    for _ in range(250):
        bench.link.tell(pose_of(bench.now_ns, metric=False), T_CAM_IMU, bench.now_ns, imu)
        bench.run(0.1)
    assert bench.texts() == ["Vision not ready: no IMU readings"]


def test_a_start_in_the_air_is_told_at_once_and_its_cause_when_that_is_known(bench):
    bench = bench()
    bench.autopilot.armed = True
    bench.run(1.5)
    assert bench.texts() == ["Vision not ready: starting"]
    bench.run(5, metric=False)
    assert bench.texts() == ["Vision not ready: scale is unsure"]
