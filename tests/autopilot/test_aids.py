"""The barometer and the range finder."""

import numpy as np
import pytest
from stand_in_autopilot import HIGHRES

DOWN, FORWARD = 25, 0


def fresh(bench, read_until):
    bench.run(6)
    read_until(bench.now_ns + 10**9)
    bench.run(2)
    return np.reshape(read_until(bench.now_ns + 10**9), (-1, 2)).T


@pytest.mark.parametrize(
    ("kind", "lacks"), [("PX4", set()), ("ArduPilot", set()), ("ArduPilot", {HIGHRES})]
)
def test_each_pressure_comes_once_in_pascals_on_our_clock(bench, kind, lacks):
    bench = bench(kind)
    bench.autopilot.lacks = lacks
    times_s, pascals = fresh(bench, bench.link.pressures_until)
    assert pascals == pytest.approx([96_000.5] * 20, abs=0.51)
    assert np.diff(times_s) == pytest.approx(0.1, abs=1e-3)
    assert -0.005 < bench.now_ns / 1e9 - times_s[-1] <= 0.105


@pytest.mark.parametrize("kind", ["PX4", "ArduPilot"])
def test_ranges_are_those_of_one_down_facing_sensor_on_the_imus_clock(bench, kind):
    bench = bench(kind)
    bench.autopilot.range_finders = [(5, FORWARD, 0), (1.234, DOWN, 0), (2, DOWN, 0)]
    times_s, metres = fresh(bench, bench.link.ranges_until)
    assert metres == pytest.approx([1.234] * 40, abs=0.005)
    imu_s = bench.readings()["time_ns"] / 1e9 + 0.0025 * (kind == "PX4")
    assert abs(times_s[:, None] - imu_s).min(axis=1).max() < 1e-4
    assert -0.005 < bench.now_ns / 1e9 - times_s[-1] <= 0.055


@pytest.mark.parametrize(("metres", "quality"), [(0.1, 0), (0.2, 0), (7, 0), (9, 0), (3, 1)])
def test_a_range_at_the_sensors_limits_or_without_a_signal_is_left_out(bench, metres, quality):
    bench = bench()
    bench.autopilot.range_finders = [(metres, DOWN, quality)]
    assert fresh(bench, bench.link.ranges_until).size == 0


def test_readings_wait_for_their_time(bench):
    bench = bench()
    bench.run(4)
    earlier = bench.link.pressures_until(then_ns := bench.now_ns - 10**9)
    assert earlier[-1][0] <= then_ns / 1e9 < bench.link.pressures_until(bench.now_ns)[0][0]
