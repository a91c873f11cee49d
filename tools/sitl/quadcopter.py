"""A small quadcopter in an X, on a floor, in wind. The world is north, east and down."""

# ruff: noqa: B905

import math
import random
from collections.abc import Sequence

Vector = tuple[float, float, float]

GRAVITY = 9.80665
_HOVER, _EXPO = 0.39, 0.65  # as ArduCopter's MOT_THST_HOVER and MOT_THST_EXPO
_MOTOR_LAG_S = 0.02
_ARM_M, _TWIST_M = 0.16, 0.02  # torque for each unit of thrust: about a level axis, and in yaw
_INERTIA_M2 = 0.015, 0.015, 0.028  # for each unit of mass
_DRAG, _SPIN_DRAG = 0.25, 0.5  # a second
_LEGS_S = 0.03  # in which they stop the vehicle
_GYRO_BIAS, _ACCEL_BIAS = (0.002, -0.003, 0.001), (0.05, -0.04, 0.06)
_GYRO_NOISE, _ACCEL_NOISE = 0.005, 0.1  # of one sample
_SHAKE, _SHAKE_HZ = 3.0, 130


class Gusts:
    """Up to 2 m/s along each level axis, with periods from 2 to 17 s."""

    _WAVES = (1.0, 17), (0.6, 7), (0.4, 2.3)

    def __init__(self, seed: int) -> None:
        chance = random.Random(seed)
        self._phases = [[chance.random() for _ in self._WAVES] for _ in range(3)]

    def at(self, seconds: float) -> Vector:
        north, east, down = (
            min(seconds / 2, 1)
            * sum(
                size * math.sin(math.tau * (seconds / period + phase))
                for (size, period), phase in zip(self._WAVES, phases)
            )
            for phases in self._phases
        )
        return north, east, 0.2 * down


class Quadcopter:
    """In plain floats, which for one vector at a time are several times faster than numpy."""

    def __init__(self, yaw: float, seed: int) -> None:
        self.position = self.velocity = self.rates = self.wind = (0.0, 0.0, 0.0)
        self.quaternion = math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2)
        """w, x, y, z, from forward, right and down to the world."""
        self._force: Vector = 0, 0, -GRAVITY
        self._thrusts = [0.0] * 4
        self._seconds = 0.0
        self._random = random.Random(seed)

    def step(self, pulses_us: Sequence[int], seconds: float) -> None:
        """The motors are front right, back left, front left and back right."""
        self._seconds += seconds
        for motor in range(4):
            throttle = min(max(pulses_us[motor] / 1000 - 1, 0), 1)
            wanted = throttle * (1 - _EXPO + _EXPO * throttle) * GRAVITY / (4 * _HOVER)
            self._thrusts[motor] += (wanted - self._thrusts[motor]) * seconds / _MOTOR_LAG_S
        a, b, c, d = self._thrusts
        torque = _ARM_M * (b + c - a - d), _ARM_M * (a + c - b - d), _TWIST_M * (a + b - c - d)
        axes = self._axes()
        thrust = [-(a + b + c + d) * part for part in axes[2]]
        force = [t + _DRAG * (w - v) for t, w, v in zip(thrust, self.wind, self.velocity)]
        spin = [t / i - _SPIN_DRAG * r for t, i, r in zip(torque, _INERTIA_M2, self.rates)]
        if self.position[2] >= 0 and force[2] + GRAVITY > 0:
            force, spin = self._on_its_legs(axes)
        accelerations = force[0], force[1], force[2] + GRAVITY
        velocity = _advanced(self.velocity, accelerations, seconds)
        middle = [(before + after) / 2 for before, after in zip(self.velocity, velocity)]
        self.position, self.velocity = _advanced(self.position, middle, seconds), velocity
        self.rates = _advanced(self.rates, spin, seconds)
        self._turn(seconds)
        x, y, z = (axis[0] * force[0] + axis[1] * force[1] + axis[2] * force[2] for axis in axes)
        self._force = x, y, z

    def felt(self) -> tuple[list[float], list[float]]:
        """The gyroscope and the accelerometer, with bias, noise and the rotors' shaking."""
        noise = self._random.gauss
        shake = (
            _SHAKE * sum(self._thrusts) / GRAVITY * math.sin(math.tau * _SHAKE_HZ * self._seconds)
        )
        gyro = [noise(rate + bias, _GYRO_NOISE) for rate, bias in zip(self.rates, _GYRO_BIAS)]
        accel = [noise(f + bias + shake, _ACCEL_NOISE) for f, bias in zip(self._force, _ACCEL_BIAS)]
        return gyro, accel

    def range_m(self, standing_m: float) -> float:
        """To the floor along its own z axis, from `standing_m` above its feet."""
        metres = (standing_m - self.position[2]) / max(self._axes()[2][2], 1e-3)
        return self._random.gauss(metres, 0.01 + 0.003 * metres)

    def _on_its_legs(self, axes: tuple[Vector, ...]) -> tuple[list[float], list[float]]:
        """The force and the angular acceleration that stop it and set it level."""
        force = [-speed / _LEGS_S for speed in self.velocity]
        force[2] -= GRAVITY
        tilt = axes[1][2], -axes[0][2], 0
        spin = [-(rate + angle / (4 * _LEGS_S)) / _LEGS_S for rate, angle in zip(self.rates, tilt)]
        return force, spin

    def _axes(self) -> tuple[Vector, ...]:
        """Forward, right and down, in the world."""
        w, x, y, z = self.quaternion
        return (
            (1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)),
            (2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)),
            (2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)),
        )

    def _turn(self, seconds: float) -> None:
        w, x, y, z = self.quaternion
        p, q, r = (rate * seconds / 2 for rate in self.rates)
        w, x, y, z = (
            w - x * p - y * q - z * r,
            x + w * p + y * r - z * q,
            y + w * q + z * p - x * r,
            z + w * r + x * q - y * p,
        )
        length = math.hypot(w, x, y, z)
        self.quaternion = w / length, x / length, y / length, z / length


def _advanced(value: Vector, rate: Sequence[float], seconds: float) -> Vector:
    return value[0] + rate[0] * seconds, value[1] + rate[1] * seconds, value[2] + rate[2] * seconds
