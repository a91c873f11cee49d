"""The origin that edge-dso gives, and those that others do."""

import pytest
from link_bench import believed
from stand_in_autopilot import mavlink

from edge_dso import State

ORIGIN, PLACE = (47.3, -8.5, 412.5), (473000000, -85000000)


@pytest.mark.parametrize(("had", "has"), [(None, (*PLACE, 412500)), ((1, 2, 3),) * 2])
def test_a_configured_origin_is_given_only_to_an_ardupilot_without_one(bench, had, has):
    bench = bench(origin=ORIGIN)
    bench.autopilot.origin = had
    bench.run(8)
    assert bench.autopilot.origin == has
    assert len(bench.autopilot.of_type("SET_GPS_GLOBAL_ORIGIN")) == (had is None)


def test_an_ardupilot_that_has_dropped_the_message_gets_the_command(bench):
    bench = bench(origin=ORIGIN)
    bench.autopilot.lacks = {mavlink.MAVLINK_MSG_ID_SET_GPS_GLOBAL_ORIGIN}
    bench.run(8)
    assert bench.autopilot.origin == (*PLACE, 412500)


def test_an_ardupilot_that_is_booting_gets_it_only_once_its_filter_has_started(bench):
    bench = bench(origin=ORIGIN)
    bench.autopilot.reboot()
    bench.autopilot.position = None
    bench.run(9)
    assert bench.autopilot.origin and not bench.autopilot.has_lost_origin


@pytest.fixture
def px4(bench):
    def make(height_reference=3, **config):
        made = bench("PX4", **config)
        made.autopilot.parameters = {"EKF2_HGT_REF": height_reference}
        made.autopilot.position = 1, 2, -0.75
        return made

    return make


def test_px4_gets_an_origin_at_sea_level_once_it_fuses_poses_and_keeps_its_place(px4):
    bench = px4(origin=ORIGIN, frame="ned")
    bench.run(5)
    assert bench.autopilot.origin is None
    bench.run(7, quality=80)
    assert bench.autopilot.origin == (*PLACE, 0) and bench.status("has_origin")
    bench.autopilot.armed = True
    bench.run(1, state=State.LOST)
    assert len(bench.run(1, quality=80)) == 25 and bench.autopilot.position == (1, 2, -0.75)


@pytest.mark.parametrize(("frame", "armed"), [("frd", False), ("ned", True)])
def test_px4_gets_none_without_a_north_or_when_armed(px4, frame, armed):
    bench = px4(origin=ORIGIN, frame=frame)
    bench.autopilot.armed = armed
    assert bench.run(8, quality=80) and bench.autopilot.origin is None


@pytest.mark.parametrize("poses_flow", [False, True])
def test_a_position_that_anothers_origin_has_thrown_far_is_not_followed(px4, poses_flow):
    bench = px4(frame="ned")
    bench.run(3, **({"quality": 80} if poses_flow else {}))
    bench.autopilot.set_origin(*PLACE, 0)
    bench.run(0.2)
    assert not bench.run(11, quality=80) and "km from its origin" in bench.status("withheld")
    assert "bad origin" in bench.texts()[-1]


@pytest.mark.parametrize(("height_reference", "is_refused"), [(3, True), (1, False)])
def test_an_origin_above_the_sea_grounds_a_px4_whose_height_is_from_vision(
    px4, height_reference, is_refused
):
    bench = px4(height_reference)
    bench.autopilot.origin = *PLACE, 400_000
    bench.run(3)
    assert len(bench.run(1, quality=80)) == 25 * (not is_refused)
    assert ("origin is at 400 m" in bench.status("withheld")) == is_refused


def test_in_the_air_that_altitude_is_not_added_again_at_each_restart(px4):
    bench = px4()
    bench.autopilot.armed = True
    bench.run(3, quality=80)
    bench.autopilot.origin = *PLACE, 400_000
    for resets in range(1, 4):
        bench.run(2, state=State.LOST)
        assert believed(bench.run(1, resets=resets))[0].z == pytest.approx(-0.75)
