"""The camera's pose as the vehicle's: that of its IMU, in a world with z down."""

import math
from dataclasses import dataclass

import numpy as np

from edge_dso.imu.rotations import Floats, from_quaternion
from edge_dso.pose import Pose

_Z_DOWN = np.diag([1.0, -1.0, -1.0])


@dataclass(frozen=True, eq=False)
class Body:
    """Its axes are forward, right and down."""

    rotation: Floats
    """From its axes to the world's."""
    position: Floats
    velocity: Floats
    """Along its own axes."""
    rates: Floats
    """About its own axes."""
    covariance: Floats
    """6 x 6 of position, then rotation, on the world's axes."""

    @property
    def yaw(self) -> float:
        return math.atan2(self.rotation[1, 0], self.rotation[0, 0])

    @property
    def deviation_m(self) -> float:
        return math.sqrt(abs(self.covariance[:3, :3].trace()))

    def is_finite(self) -> bool:
        parts = self.rotation, self.position, self.velocity, self.rates, self.covariance
        return bool(sum(abs(part).sum() for part in parts) < 1e30)  # and fits a float32

    def moved(self, turn: Floats, shift: Floats) -> "Body":
        """In a world whose coordinates are `turn` times this one's, plus `shift`."""
        both = _twice(turn)
        covariance = both @ self.covariance @ both.T
        position = turn @ self.position + shift
        return Body(turn @ self.rotation, position, self.velocity, self.rates, covariance)


def body_of(pose: Pose, T_cam_imu: Floats) -> Body:
    """`pose` is metric and levelled."""
    R_cam_imu, lever = T_cam_imu[:3, :3], T_cam_imu[:3, 3]
    R_world_cam = _Z_DOWN @ from_quaternion(pose.orientation)
    rotation, arm = R_world_cam @ R_cam_imu, R_world_cam @ lever
    swing = _cross(R_world_cam @ pose.angular_velocity) @ arm
    jacobian = _twice(_Z_DOWN)
    jacobian[:3, 3:] = -_cross(arm) @ _Z_DOWN
    return Body(
        rotation,
        _Z_DOWN @ pose.position + arm,
        rotation.T @ (_Z_DOWN @ pose.linear_velocity + swing),
        R_cam_imu.T @ pose.angular_velocity,
        jacobian @ np.reshape(pose.covariance, (6, 6)) @ jacobian.T,
    )


def about_z(angle: float) -> Floats:
    cosine, sine = math.cos(angle), math.sin(angle)
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])


def quaternion_wxyz(rotation: Floats) -> list[float]:
    """From the row of the quaternion's outer product that is largest, and so most exact."""
    (a, b, c), (d, e, f), (g, h, i) = rotation.tolist()
    rows = (
        (1 + a + e + i, h - f, c - g, d - b),
        (h - f, 1 + a - e - i, b + d, c + g),
        (c - g, b + d, 1 - a + e - i, f + h),
        (d - b, c + g, f + h, 1 - a - e + i),
    )
    row = rows[max(range(4), key=lambda index: rows[index][index])]
    length = math.copysign(math.hypot(*row), row[0])
    return [value / length for value in row]


def _cross(vector: Floats) -> Floats:
    x, y, z = vector
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def _twice(rotation: Floats) -> Floats:
    both = np.zeros((6, 6))
    both[:3, :3] = both[3:, 3:] = rotation
    return both
