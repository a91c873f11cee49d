"""The camera's pose as the vehicle's: that of its IMU, in a world with z down."""

import math
from dataclasses import dataclass, replace

import numpy as np

from edge_dso.odometry.pose import Pose
from edge_dso.rotations import Floats, cross_matrix, from_quaternion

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
    velocity_covariance: Floats | None
    """3 x 3, along its own axes."""

    @property
    def yaw(self) -> float:
        return math.atan2(self.rotation[1, 0], self.rotation[0, 0])

    @property
    def deviation_m(self) -> float:
        return math.sqrt(abs(self.covariance[:3, :3].trace()))

    def is_finite(self) -> bool:
        parts = self.rotation, self.position, self.velocity, self.rates, self.covariance
        total = sum(
            abs(part).sum() for part in (*parts, self.velocity_covariance) if part is not None
        )
        return bool(total < 1e30)  # and fits a float32

    def moved(self, turn: Floats, shift: Floats) -> "Body":
        """In a world whose coordinates are `turn` times this one's, plus `shift`."""
        both = _twice(turn)
        covariance = both @ self.covariance @ both.T
        position = turn @ self.position + shift
        return replace(
            self, rotation=turn @ self.rotation, position=position, covariance=covariance
        )


def body_of(pose: Pose, T_cam_imu: Floats) -> Body:
    """`pose` is metric and levelled."""
    R_cam_imu, lever = T_cam_imu[:3, :3], T_cam_imu[:3, 3]
    R_world_cam = _Z_DOWN @ from_quaternion(pose.orientation)
    rotation, arm = R_world_cam @ R_cam_imu, R_world_cam @ lever
    swing = cross_matrix(R_world_cam @ pose.angular_velocity) @ arm
    jacobian = _twice(_Z_DOWN)
    jacobian[:3, 3:] = -cross_matrix(arm) @ _Z_DOWN
    to_body, velocity_covariance = rotation.T @ _Z_DOWN, None
    if len(pose.velocity_covariance):
        velocity_covariance = to_body @ np.reshape(pose.velocity_covariance, (3, 3)) @ to_body.T
    return Body(
        rotation,
        _Z_DOWN @ pose.position + arm,
        rotation.T @ (_Z_DOWN @ pose.linear_velocity + swing),
        R_cam_imu.T @ pose.angular_velocity,
        jacobian @ np.reshape(pose.covariance, (6, 6)) @ jacobian.T,
        velocity_covariance,
    )


def _twice(rotation: Floats) -> Floats:
    both = np.zeros((6, 6))
    both[:3, :3] = both[3:, 3:] = rotation
    return both
