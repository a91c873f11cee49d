from dataclasses import replace

import numpy as np
import pytest

from edge_dso.imu import Imu
from edge_dso.rotations import from_vector
from edge_dso.sources.simulator import (
    Box,
    Scene,
    SimulatedBarometer,
    SimulatedRangeFinder,
    flight_controller,
)

AT_THE_LENS = flight_controller().T_cam_imu * [1, 1, 1, 0] + np.diag([0, 0, 0, 1])
RANGE = SimulatedRangeFinder(
    Imu(AT_THE_LENS), delay_s=0, noise_m=0, noise_share=0, step_m=0, wild_share=0
)
BAROMETER = SimulatedBarometer(
    Imu(AT_THE_LENS), delay_s=0, altitude_m=0, noise_m=0, draught_m=0, drift_m=0, downwash_m=0
)
FIELD = Scene(Box((-99, -99, -99), (99, 0, 99)), [Box((1, -0.5, -1), (2, 0, 1))])


def at(x=0.0, height=2.0, roll=0.0):
    T_world_cam = np.eye(4)
    T_world_cam[:3] = np.column_stack([from_vector(np.array([0, 0, roll])), (x, -height, 0)])
    return T_world_cam


def heights_m(samples):
    return 44330 * (1 - (samples["value"] / 101325) ** (1 / 5.255))


def test_the_beam_ends_on_the_ground_or_on_a_crate():
    ranges = RANGE.readings(lambda seconds: at(x=seconds), 3, FIELD)
    is_over_crate = abs(ranges["time_ns"] - 1.5e9) < 0.5e9
    assert ranges["value"] == pytest.approx(np.where(is_over_crate, 1.5, 2), abs=1e-5)


def test_the_beam_tilts_with_the_vehicle_and_starts_where_it_is_mounted():
    tilted = RANGE.readings(lambda seconds: at(x=-5, roll=0.5), 1, FIELD)
    assert tilted["value"] == pytest.approx(2 / np.cos(0.5), abs=1e-5)
    mounted = replace(RANGE, position=(0, 0, 0.5), direction=(1, 0, 1))
    ranges = mounted.readings(lambda seconds: at(), 1, FIELD)
    assert ranges["value"] == pytest.approx(1.5 * 2**0.5, abs=1e-5)


def test_a_range_finder_has_limits_noise_and_wild_readings():
    climb = SimulatedRangeFinder().readings(lambda seconds: at(height=0.01 + seconds), 25, FIELD)
    assert 0.2 < climb["value"].min() < 0.3 and 19.8 < climb["value"].max() < 20
    hover = SimulatedRangeFinder().readings(lambda seconds: at(), 100, FIELD)["value"]
    assert np.mean(hover < 1.8) == pytest.approx(0.02, abs=0.01)
    assert hover[hover > 1.8].std() == pytest.approx(0.016, rel=0.1)


def test_pressure_follows_the_standard_atmosphere_and_its_stamps_are_late():
    late = replace(BAROMETER, imu=Imu(AT_THE_LENS, 0.03), delay_s=0.05)
    pressures = late.readings(lambda seconds: at(height=1 + seconds), 10, FIELD)
    assert heights_m(pressures) == pytest.approx(1 + pressures["time_ns"] / 1e9 - 0.08, abs=1e-6)


def test_downwash_reads_as_sinking_only_near_the_ground_and_in_motion():
    def lift_off(seconds):
        return at(height=0.1 + max(seconds - 1, 0) / 2)

    clean, washed = (
        heights_m(replace(BAROMETER, downwash_m=depth).readings(lift_off, 3, FIELD))
        for depth in (0, 0.8)
    )
    assert (washed - clean)[[5, 29]] == pytest.approx(0)
    assert (washed - clean).min() == pytest.approx(-0.65, abs=0.05)


@pytest.mark.parametrize("sensor", [SimulatedRangeFinder(), SimulatedBarometer()])
def test_readings_are_seeded_and_a_fault_may_stop_them(sensor):
    def values(**changes):
        return replace(sensor, **changes).readings(lambda seconds: at(), 2, FIELD)["value"]

    assert np.array_equal(values(), values()) and not np.array_equal(values(), values(seed=1))
    stopped = values(fault=lambda seconds, value: value if seconds < 1 else np.nan)
    assert np.array_equal(stopped, values()[: len(stopped)]) and len(stopped) == sensor.rate_hz
