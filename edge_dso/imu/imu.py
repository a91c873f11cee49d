"""How an IMU is mounted, and how noisy it is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_dso.errors import InputError
from edge_dso.rotations import nearest_rotation

NOISE_KEYS = (
    "gyroscope_noise_density",
    "accelerometer_noise_density",
    "gyroscope_random_walk",
    "accelerometer_random_walk",
)
LONGEST_OFFSET_S = 1.0

_MOST_NOISE, _FURTHEST_M = 100, 100  # as the core takes
_ROUNDING = 0.02  # allows a matrix typed with two decimals


@dataclass(frozen=True, eq=False)
class Imu:
    """In Kalibr's terms. A noise figure that is None stands for a flight controller's."""

    T_cam_imu: NDArray[np.float64]
    """4 x 4, from the IMU's coordinates to the camera's, in metres."""
    time_offset_s: float = 0.0
    """t_imu = t_cam + this."""
    gyroscope_noise_density: float | None = None
    """rad/s/sqrt(Hz)."""
    accelerometer_noise_density: float | None = None
    """m/s^2/sqrt(Hz)."""
    gyroscope_random_walk: float | None = None
    """rad/s^2/sqrt(Hz)."""
    accelerometer_random_walk: float | None = None
    """m/s^3/sqrt(Hz)."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "T_cam_imu", rigid("T_cam_imu", self.T_cam_imu))
        if not abs(self.time_offset_s) <= LONGEST_OFFSET_S:
            raise InputError(
                f"the time offset is {self.time_offset_s:g} s: give seconds, within "
                f"{LONGEST_OFFSET_S:g} of zero, and stamp the readings on the camera's clock"
            )
        for key in NOISE_KEYS:
            if not 0 <= (value := getattr(self, key) or 0) <= _MOST_NOISE:
                raise InputError(
                    f"{key} is {value:g}, which no IMU has: give a small positive number in SI "
                    "units, or leave it out"
                )
        if (distance := np.hypot.reduce(self.T_cam_imu[:3, 3])) > _FURTHEST_M:
            raise InputError(
                f"T_cam_imu puts the IMU {distance:.3g} m from the camera: give its last column "
                "in metres"
            )


def rigid(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """A read-only copy of a 4 x 4 transform, with the rounding taken out of its rotation."""
    matrix = np.array(values, np.float64)
    if matrix.shape != (4, 4) or not np.isfinite(matrix).all():
        raise InputError(f"{name} is not a transform: give 4 rows of 4 finite numbers")
    if abs(matrix[3] - (0, 0, 0, 1)).max() > 1e-6:
        raise InputError(
            f"the last row of {name} is not 0, 0, 0, 1: write it row by row, with the "
            "translation in the last column"
        )
    rotation = matrix[:3, :3]
    if abs(rotation).max() > 2 or abs(rotation @ rotation.T - np.eye(3)).max() > _ROUNDING:
        raise InputError(
            f"the first three columns of {name} are not a rotation: each must be of length 1, "
            "and at right angles to the others"
        )
    if np.linalg.det(rotation) < 0:
        raise InputError(
            f"{name} mirrors an axis: correct its signs, so that the third column is the cross "
            "product of the first two"
        )
    matrix[:3, :3], matrix[3] = nearest_rotation(rotation), (0, 0, 0, 1)
    matrix.flags.writeable = False
    return matrix
