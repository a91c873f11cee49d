"""What an IMU that is fixed to the simulated camera reads."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from edge_dso.imu import Imu, Readings, as_readings
from edge_dso.imu.readings import GRAVITY
from edge_dso.rotations import Floats, to_vector

UP = (0.0, -1.0, 0.0)
"""In the scene, whose y points down."""
Z_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
"""From the scene to a world with z up."""

_MARGIN_S = 0.2  # of readings before the first frame and after the last
_INSTANT_S = 1e-4  # over which a velocity is measured
_ROTOR_SHAKE = np.array([0.6, 0.6, 1.0])  # by axis: most of it is along the thrust


def flight_controller() -> Imu:
    """Forward, right and down, 8 cm behind and 3 cm above a camera that looks forward."""
    T_cam_imu = np.array([[0, 1, 0, 0.01], [0, 0, 1, -0.03], [1, 0, 0, -0.08], [0, 0, 0, 1]])
    return Imu(T_cam_imu, 0.0, 6e-4, 1.2e-2, 5e-5, 2e-3)


@dataclass(frozen=True)
class SimulatedImu:
    """`imu` is the truth: its mounting, its clock's offset and its noise. Here None is no noise."""

    imu: Imu = field(default_factory=flight_controller)
    rate_hz: float = 200.0
    gyro_bias: tuple[float, float, float] = (0.004, -0.007, 0.005)
    accel_bias: tuple[float, float, float] = (0.05, -0.04, 0.06)
    """Both biases walk from these values."""
    vibration: Callable[[float], float] = lambda seconds: 0.0
    """The rotors' amplitude at each time, in m/s^2."""
    vibration_hz: float = 130.0
    accel_limit: float = 16 * GRAVITY
    gyro_limit: float = float(np.radians(2000))
    seed: int = 0

    def readings(self, path: Callable[[float], NDArray[np.float64]], seconds: float) -> Readings:
        """Along `path(seconds) -> T_world_cam`, from just before zero to just after `seconds`.

        The motion in each reading is the mean over the interval that is centred on its time.
        """
        random, imu, step = np.random.default_rng(self.seed), self.imu, 1 / self.rate_hz
        edges = np.arange(-_MARGIN_S, seconds + _MARGIN_S, step) + random.uniform(0, step)
        times = edges[1:] - step / 2
        rates, forces = _motion(lambda time: path(time) @ imu.T_cam_imu, edges)
        phases = 2 * np.pi * (self.vibration_hz * times[:, None] + random.random(3))
        forces += np.outer([self.vibration(time) for time in times], _ROTOR_SHAKE) * np.sin(phases)

        def errors(density: float | None, walk: float | None) -> Floats:
            white, steps = random.standard_normal((2, len(times), 3))
            summed = (density or 0) * white + (walk or 0) * step * steps.cumsum(axis=0)
            error: Floats = summed / np.sqrt(step)
            return error

        rates += self.gyro_bias + errors(imu.gyroscope_noise_density, imu.gyroscope_random_walk)
        forces += errors(imu.accelerometer_noise_density, imu.accelerometer_random_walk)
        return as_readings(
            np.rint(1e9 * (times + imu.time_offset_s)),
            rates.clip(-self.gyro_limit, self.gyro_limit),
            (forces + self.accel_bias).clip(-self.accel_limit, self.accel_limit),
        )


def _motion(T_world_imu: Callable[[float], Floats], edges: Floats) -> tuple[Floats, Floats]:
    """The mean rate of turn and specific force between each two times."""
    before, after = (
        np.array([T_world_imu(time + side * _INSTANT_S / 2) for time in edges]) for side in (-1, 1)
    )
    rotations = (before + after)[:, :3, :3] / 2
    velocities = (after - before)[:, :3, 3] / _INSTANT_S
    steps = np.diff(edges)[:, None]
    rates = to_vector(rotations[:-1].swapaxes(1, 2) @ rotations[1:]) / steps
    in_world = np.diff(velocities, axis=0) / steps + GRAVITY * np.array(UP)
    return rates, np.einsum("nji,nj->ni", (rotations[:-1] + rotations[1:]) / 2, in_world)
