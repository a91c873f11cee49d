"""With an IMU: starting, standing, landing, turning and bridging, all in metres."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from faults import smooth
from flying import FPS, Result, facing, film, small_simulator
from inertial import fly, fly_with

from edge_dso import Odometry, State
from edge_dso.imu import ImuState
from edge_dso.results.alignment import fit_similarity
from edge_dso.rotations import from_vector, to_vector
from edge_dso.sources.simulator import Box, Scene, SimulatedImu, circuit, look_at, take_off

SENSOR = SimulatedImu()


def swerve(seconds):
    """At 3 m/s and more, turning about every axis."""
    T_world_cam = circuit(1.8 * seconds)
    T_world_cam[:3, :3] = T_world_cam[:3, :3] @ from_vector(
        0.2 * np.sin(np.array([3.1, 2.3, 4.3]) * seconds)
    )
    return T_world_cam


@pytest.fixture(scope="module")
def departure():
    """The path is cached, since each test's readings ask it for the same thousands of poses."""
    return cache(take_off), *film(take_off, 8)


@pytest.fixture(scope="module")
def swerving():
    return cache(swerve), *film(swerve, 5)


@pytest.mark.parametrize("threads", [1, 2])
def test_takes_off_from_rest_without_a_gap_or_a_step(departure, threads):
    result = fly_with(SENSOR, *departure, threads=threads)
    first = round(result.first_metric_s * FPS)
    assert result.first_metric_s < 0.8
    assert result.metric[first:].all() and result.tracked[first:].all()
    assert result.statuses[FPS - 2].at_rest and not result.statuses[-1].at_rest
    assert result.largest_step_m < 0.04
    assert result.errors_m.max() < 0.1
    assert result.tilts_deg.max() < 1.5
    assert result.poses[-1].resets == 0


def test_gives_velocities_points_and_biases_in_metres(departure):
    path, flight, frames = departure
    readings = SENSOR.readings(path, 8)
    result = fly(flight, frames, SENSOR.imu, readings)
    to_scene = fit_similarity(result.positions[FPS:], result.truth[FPS:, :3, 3])
    velocities = np.array([pose.linear_velocity for pose in result.poses]) @ to_scene.rotation.T
    true = np.gradient(result.truth[:, :3, 3], 1 / FPS, axis=0)
    assert np.sqrt(np.mean(np.sum((velocities - true)[FPS:-1] ** 2, axis=1))) < 0.05
    assert result.statuses[-1].gyro_bias == pytest.approx(SENSOR.gyro_bias, abs=2e-3)
    assert result.statuses[-1].scale_deviation < 0.03

    with Odometry(flight.camera, imu=SENSOR.imu) as odometry:
        odometry.add_readings(readings)
        for frame in frames:
            odometry.process(frame.pixels, frame.time_ns, frame.exposure_us)
        heights = odometry.points()["position"][:, 2] - result.truth[0, 1, 3]
    assert np.percentile(heights, [5, 95]) == pytest.approx([-2, 3], abs=0.3)  # floor, ceiling


def test_starts_at_speed_in_a_turn(swerving):
    result = fly_with(SENSOR, *swerving)
    assert result.first_metric_s < 1.5
    assert result.scale_error(1.5) < 0.02
    assert result.tilts_deg[-1] < 0.5


@pytest.mark.parametrize("offset_s", [-0.03, 0.03])
def test_finds_the_time_offset_with_kalibrs_sign(swerving, offset_s):
    sensor = replace(SENSOR, imu=replace(SENSOR.imu, time_offset_s=offset_s))
    result = fly_with(sensor, *swerving, told=SENSOR.imu)
    assert result.statuses[-1].time_offset_s == pytest.approx(offset_s, abs=0.001)
    assert result.scale_error(2) < 0.03


def test_refines_the_mounting(swerving):
    T_cam_imu = SENSOR.imu.T_cam_imu.copy()
    T_cam_imu[:3, :3] = T_cam_imu[:3, :3] @ from_vector(np.radians([3, -3, 2]))
    result = fly_with(SENSOR, *swerving, told=replace(SENSOR.imu, T_cam_imu=T_cam_imu))
    left = result.statuses[-1].T_cam_imu[:3, :3].T @ SENSOR.imu.T_cam_imu[:3, :3]
    assert np.degrees(np.linalg.norm(to_vector(left))) < 0.3
    assert result.scale_error(2) < 0.03


@pytest.mark.parametrize("fault", ["identity", "inverse", "mirrored", "degrees", "in g", "stuck"])
def test_a_wrong_imu_is_not_believed_and_the_camera_goes_on(swerving, fault):
    path, flight, frames = swerving
    readings, true = SENSOR.readings(path, 5), SENSOR.imu.T_cam_imu
    mounting = {"identity": np.eye(4), "inverse": np.linalg.inv(true)}.get(fault, true)
    readings["gyro"] *= {"mirrored": (1, -1, 1), "degrees": 57.3, "stuck": 0}.get(fault, 1)
    readings["accel"] /= 9.81 if fault == "in g" else 1
    result = fly(flight, frames, replace(SENSOR.imu, T_cam_imu=mounting), readings)
    assert not result.metric.any()
    assert result.statuses[-1].state is ImuState.DISAGREES
    assert result.tracked[5:].mean() > 0.9 and result.poses[-1].resets <= 1
    assert Result(result.poses[2 * FPS :], result.truth[2 * FPS :]).error_percent < 0.3


@pytest.mark.parametrize("noise", [0, 1e-8])
def test_a_climb_is_measured_although_the_noise_is_given_as_nothing(departure, noise):
    told = replace(SENSOR.imu, gyroscope_noise_density=noise, accelerometer_noise_density=noise)
    told = replace(told, gyroscope_random_walk=noise, accelerometer_random_walk=noise)
    result = fly_with(SENSOR, *departure, told=told)
    assert result.positions[round(3.5 * FPS), 2] == pytest.approx(
        result.truth[0, 1, 3] - result.truth[round(3.5 * FPS), 1, 3], abs=0.08
    )
    assert result.metric[FPS:].all() and result.errors_m.max() < 0.15


def test_vibration_and_clipping_are_survived_and_reported(departure):
    sensor = replace(SENSOR, vibration=lambda seconds: 5.0 * (seconds > 1), accel_limit=15.0)
    result = fly_with(sensor, *departure)
    assert result.metric[3 * FPS :].all()  # the shaking hides the scale at first
    assert result.scale_error(4) < min(0.08, 2.5 * result.statuses[-1].scale_deviation)
    assert result.statuses[FPS // 2].vibration < 0.5 < 3 < result.statuses[-1].vibration
    assert result.statuses[-1].clipped > 10


def test_the_camera_bridges_a_gap_and_bad_readings_are_left_out(departure):
    path, flight, frames = departure
    readings = SENSOR.readings(path, 8)
    readings = readings[abs(readings["time_ns"] - 5.25e9) > 0.25e9]
    readings["gyro"][700::90, 1] = np.nan
    readings["time_ns"][655::100] = readings["time_ns"][654:-1:100]
    result = fly(flight, frames, SENSOR.imu, readings)
    assert result.metric[FPS:].all() and result.errors_m.max() < 0.12
    assert result.statuses[-1].gaps == 1 and result.statuses[-1].rejected > 15


def test_readings_of_another_epoch_leave_the_cameras_poses_unflagged(swerving):
    path, flight, frames = swerving
    readings = SENSOR.readings(path, 5)
    readings["time_ns"] -= 1_700_000_000 * 10**9
    result = fly(flight, frames, SENSOR.imu, readings)
    assert not result.metric.any() and result.tracked[5:].all()
    assert result.statuses[-1].state is ImuState.NO_READINGS


@pytest.mark.parametrize("then", ["the same map", "a new map"])
def test_the_imu_bridges_a_blackout(departure, then):
    path, flight, frames = departure
    dark = slice(5 * FPS, 6 * FPS)
    later = frames[dark.stop :]
    if then == "a new map":
        other = small_simulator(Scene(seed=1))
        later = [replace(f, pixels=other.render(flight.truth(f.time_ns))) for f in later]
    covered = [replace(frame, pixels=0 * frame.pixels) for frame in frames[dark]]
    result = fly_with(SENSOR, path, flight, frames[: dark.start] + covered + later)
    assert result.metric[FPS:].all() and result.tracked[-FPS:].all()
    assert {pose.state for pose in result.poses[dark]} == {State.COASTING}
    variances = [pose.covariance[0] for pose in result.poses[dark]]
    assert variances[-1] > 2 * variances[0]
    assert result.errors_m.max() < 0.15 and result.largest_step_m < 0.08
    assert result.poses[-1].resets == 0


def test_metres_are_given_up_in_a_long_blackout(departure):
    path, flight, frames = departure
    covered = [replace(frame, pixels=0 * frame.pixels) for frame in frames[3 * FPS :]]
    result = fly_with(SENSOR, path, flight, frames[: 3 * FPS] + covered)
    assert not result.poses[-1].metric and result.poses[-1].state is State.LOST
    assert result.poses[-1].resets == 1
    assert result.statuses[-1].state is ImuState.NEEDS_MAP


def frozen(frames, first, end):
    """Up to frame number `end`, with the image of number `first` from there on."""
    times_ns = (round(1e9 * index / FPS) for index in range(first, end))
    return frames[:first] + [replace(frames[first], time_ns=time_ns) for time_ns in times_ns]


@pytest.mark.parametrize("frozen_s", [0, 4])
def test_a_frozen_camera_does_not_pass_for_rest(frozen_s):
    def path(seconds):
        drift = 0.3 * max(seconds - 4.5, 0) * smooth(seconds, 4.5, 8)
        return facing((drift, 1.5 - 1.5 * smooth(seconds, 1, 3), 0))

    flight, frames = film(path, frozen_s + 1 / FPS)
    result = fly_with(SENSOR, path, flight, frozen(frames, frozen_s * FPS, 9 * FPS))
    assert result.metric[FPS] and not result.tracked[round(4.2 * FPS) :].any()
    assert not result.poses[-1].metric and result.poses[-1].resets == 1


def test_a_camera_without_noise_stands_and_takes_off(departure):
    path, flight, frames = departure
    result = fly_with(SENSOR, path, flight, frozen(frames, 0, FPS) + frames[FPS : 3 * FPS])
    assert result.statuses[0].state is ImuState.NEEDS_MAP
    assert result.statuses[FPS - 1].at_rest and result.metric[FPS - 1 :].all()


@pytest.mark.parametrize(("repeats", "resets"), [(1, 0), (10, 1)])
def test_no_pose_stands_still_with_the_cameras_clock(departure, repeats, resets):
    path, flight, frames = departure
    stuck = slice(4 * FPS, 4 * FPS + repeats)
    frames, time_ns = frames[: 6 * FPS], frames[stuck.start - 1].time_ns
    frames[stuck] = [replace(frame, time_ns=time_ns) for frame in frames[stuck]]
    result = fly_with(SENSOR, path, flight, frames)
    assert result.metric[stuck].sum() == 1
    assert result.poses[-1].metric and result.poses[-1].resets == resets


def test_a_step_back_in_time_ends_the_claim_at_once(departure):
    path, flight, frames = departure
    frames = frames[: 6 * FPS]
    frames[4 * FPS] = replace(frames[4 * FPS], time_ns=4_400_000_000)
    result = fly_with(SENSOR, path, flight, frames)
    assert not result.metric[4 * FPS + 1] and result.poses[4 * FPS + 1].resets == 1
    assert result.scale_error(5.3) < 0.05


def test_twenty_readings_a_second_are_enough(departure):
    result = fly_with(replace(SENSOR, rate_hz=20), *departure)
    assert result.metric[FPS:].all() and result.errors_m.max() < 0.1


def test_the_camera_gives_the_rate_of_turn_once_the_imu_is_silent(swerving):
    path, flight, frames = swerving
    result = fly(flight, frames, SENSOR.imu, SENSOR.readings(path, 3))
    assert result.statuses[-1].state is ImuState.NO_READINGS and result.metric[3 * FPS :].all()
    rotations = result.truth[4 * FPS - 1 :, :3, :3]
    true = FPS * to_vector(rotations[:-1].swapaxes(1, 2) @ rotations[1:])
    rates = np.array([pose.angular_velocity for pose in result.poses[4 * FPS :]])
    assert np.linalg.norm(rates - true, axis=1).max() < 0.4


def fly_with_stand(sensor, path, seconds, start_s, end_s):
    """The result and its frames' times. Deep in the stand there are only two frames a second."""
    simulator, standing = small_simulator(), path(start_s)
    stand = [simulator.render(standing) for _ in range(FPS)]

    def quick_path(time_s):
        return standing if start_s <= time_s < end_s else path(time_s)

    def frame(index, time_s):
        is_standing = start_s <= time_s < end_s
        pixels = stand[index % FPS] if is_standing else simulator.render(path(time_s))
        return replace(blank, pixels=pixels, time_ns=round(1e9 * time_s))

    flight, (blank,) = film(quick_path, 1 / FPS, simulator)
    times = np.arange(round(seconds * FPS)) / FPS
    times = times[(times < start_s + 2) | (times > end_s - 1) | (times % 0.5 == 0)]
    frames = [frame(index, time_s) for index, time_s in enumerate(times)]
    return fly_with(sensor, quick_path, flight, frames), times


def test_stands_for_ten_minutes_and_then_takes_off():
    def path(seconds):
        return take_off(seconds, standing_s=600)

    result, times = fly_with_stand(replace(SENSOR, rate_hz=50), path, 604, 0, 600)
    assert result.metric[FPS:].all() and result.tracked[FPS:].all()
    assert np.ptp(result.positions[(times >= 1) & (times < 600)], axis=0).max() < 0.02
    assert abs(result.metres_a_unit(times >= 600) - 1) < 0.05


def test_lands_stands_for_a_minute_and_flies_on_at_the_same_scale():
    def path(seconds):
        up = smooth(seconds, 1, 3) - smooth(seconds, 3.5, 5.5) + smooth(seconds, 65.5, 67.5)
        return facing((0.8 * smooth(seconds, 2, 4.5), 1.5 - 1.2 * up, 0))

    result, times = fly_with_stand(replace(SENSOR, rate_hz=100), path, 68, 5.5, 65.5)
    assert result.metric[FPS:].all()
    assert np.ptp(result.positions[(times >= 6) & (times < 65)], axis=0).max() < 0.02
    assert result.statuses[times.searchsorted(60)].at_rest
    assert abs(result.metres_a_unit(times >= 65) - 1) < 0.03


def test_a_hover_and_a_turn_on_the_spot_keep_metres():
    def path(seconds):
        place = 1.5 * smooth(seconds, 9.5, 12), 1.5 - 1.5 * smooth(seconds, 1, 3), 0
        sway = 0.01 * smooth(seconds, 1, 3) * np.sin(np.array([1.3, 1.7, 2.1]) * seconds)
        return facing(place + sway, np.pi * smooth(seconds, 5.5, 9))

    result = fly_with(SENSOR, path, *film(path, 12))
    assert result.metric[FPS:].all()
    assert result.errors_m.max() < 0.1
    assert result.scale_error(9.5) < 0.06


def test_creeping_goes_on_unflagged_and_asks_for_acceleration():
    def path(seconds):
        return facing((0.05 * seconds, 0, 0))

    flight, frames = film(path, 30, fps=5)
    result = fly_with(replace(SENSOR, rate_hz=100), path, flight, frames)
    assert result.tracked[15:].all() and result.poses[-1].resets == 0
    assert not result.metric.any()
    assert result.statuses[-1].state is ImuState.NEEDS_ACCELERATION


def over_ground(path, seconds, texel_m, **options):
    ground = Scene(Box((-900, -900, -900), (900, 0, 900)), [], texel_m=texel_m)
    return film(path, seconds, small_simulator(ground), **options)


def looking_down(x, height):
    return look_at((x, -height, 0), (x, 0, 0), down=(0, 0, -1))


def test_a_steady_cruise_never_claims_metres():
    def path(seconds):
        return looking_down(4 * seconds, 12)

    flight, frames = over_ground(path, 15, 0.06, fps=10)
    for seed in range(3):
        result = fly_with(replace(SENSOR, seed=seed), path, flight, frames)
        assert result.tracked[5:].all() and not result.metric.any()
        assert result.statuses[-1].state is ImuState.NEEDS_ACCELERATION


def test_the_scale_is_carried_up_to_a_hundred_metres_and_its_doubt_grows():
    def path(seconds):
        eased = np.clip((seconds - 1) / 3, 0, 1)
        climbed = 3 * eased**4 * (2.5 - 3 * eased + eased**2) + max(seconds - 4, 0)
        return looking_down(1.5 * climbed, 4 + 5 * climbed)

    result = fly_with(SENSOR, path, *over_ground(path, 22, 0.08, fps=10))
    assert result.metric[10:].all()
    assert result.positions[-1, 2] == pytest.approx(-result.truth[-1, 1, 3] - 4, rel=0.04)
    deviations = [status.scale_deviation for status in result.statuses]
    assert deviations[-1] > 1.03 * min(deviations)
