from dataclasses import replace

import numpy as np
import pytest

from edge_dso.imu import Imu
from edge_dso.rotations import angle_of, from_vector
from edge_dso.sources.simulator import UP, SimulatedImu, flight_controller, take_off

MOUNTING = flight_controller().T_cam_imu
PERFECT = SimulatedImu(Imu(MOUNTING), gyro_bias=(0, 0, 0), accel_bias=(0, 0, 0))


def standing(seconds):
    return np.eye(4)


def test_perfect_readings_integrate_to_the_path():
    readings, step = PERFECT.readings(take_off, 5), 1 / PERFECT.rate_hz
    start = take_off(0) @ MOUNTING
    rotation, position, velocity = start[:3, :3], start[:3, 3], np.zeros(3)
    for _, gyro, accel in readings:
        half = from_vector(gyro * step / 2)
        gain = (rotation @ half @ accel - 9.81 * np.array(UP)) * step
        position, velocity = position + (velocity + gain / 2) * step, velocity + gain
        rotation = rotation @ half @ half
    end = take_off(readings["time_ns"][-1] / 1e9 + step / 2) @ MOUNTING
    assert np.linalg.norm(end[:3, 3] - start[:3, 3]) > 2
    assert position == pytest.approx(end[:3, 3], abs=1e-3)
    assert angle_of(rotation.T @ end[:3, :3]) < 1e-5


def test_the_take_off_stands_first_and_has_no_step_in_its_acceleration():
    readings = PERFECT.readings(take_off, 6)
    assert np.ptp(readings["accel"][readings["time_ns"] < 0.99e9], axis=0).max() < 1e-6
    assert abs(np.diff(readings["accel"], axis=0)).max() < 0.05


def test_noise_and_biases_are_as_stated_and_seeded():
    simulated = SimulatedImu(rate_hz=400)
    readings = simulated.readings(standing, 5)
    assert readings["gyro"].mean(axis=0) == pytest.approx(simulated.gyro_bias, abs=1e-3)
    assert readings["accel"].mean(axis=0) == pytest.approx([0.05, -0.04, 0.06 - 9.81], abs=0.02)
    assert readings["gyro"].std(axis=0) == pytest.approx(6e-4 * 20, rel=0.1)
    assert readings["accel"].std(axis=0) == pytest.approx(1.2e-2 * 20, rel=0.1)
    assert np.array_equal(readings, simulated.readings(standing, 5))
    assert not np.array_equal(readings, replace(simulated, seed=1).readings(standing, 5))


def test_a_time_offset_has_kalibrs_sign():
    late = replace(PERFECT, imu=Imu(MOUNTING, 0.03)).readings(take_off, 2)
    on_time = PERFECT.readings(take_off, 2)
    assert late["time_ns"] - on_time["time_ns"] == pytest.approx(30e6, abs=1)
    assert np.array_equal(late["gyro"], on_time["gyro"])


def test_vibration_is_clipped_on_the_side_of_gravity():
    shaken = replace(PERFECT, vibration=lambda seconds: 5.0 * (seconds > 1), accel_limit=13)
    readings = shaken.readings(standing, 2)
    down = readings["accel"][:, 2]
    assert np.ptp(down[readings["time_ns"] < 1e9]) < 1e-6
    assert (down.min(), down.max()) == pytest.approx((-13, -4.81), abs=0.1)
