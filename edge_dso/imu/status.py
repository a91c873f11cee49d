"""What the odometry knows of its IMU."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray


class ImuState(IntEnum):
    """Whether poses are in metres, and if not, what is missing."""

    READY = 0
    NO_READINGS = 1
    NEEDS_MAP = 2
    NEEDS_ACCELERATION = 3
    DISAGREES = 4

    @property
    def words(self) -> str:
        return _WORDS[self]


_WORDS = {
    ImuState.READY: "",
    ImuState.NO_READINGS: "the IMU gives no readings for the frames' times",
    ImuState.NEEDS_MAP: "waiting for the vehicle to stand still, or for the camera to track",
    ImuState.NEEDS_ACCELERATION: "waiting for acceleration: speed up, slow down or climb, "
    "since steady motion shows no scale",
    ImuState.DISAGREES: "the IMU contradicts the camera: check its mounting, its axes and its "
    "clock, or run `edge-dso calibrate mounting`",
}


@dataclass(frozen=True, eq=False)
class ImuStatus:
    """Deviations are one standard deviation. Counts are totals since the odometry was created."""

    state: ImuState
    at_rest: bool
    scale_deviation: float
    """Relative: 0 to 1."""
    gyro_bias: tuple[float, ...]
    accel_bias: tuple[float, ...]
    time_offset_s: float
    """As refined: t_imu = t_cam + this."""
    time_offset_deviation_s: float
    T_cam_imu: NDArray[np.float64]
    """As refined."""
    mounting_deviation: float
    """In radians."""
    vibration: float
    """m/s^2 RMS."""
    readings: int
    rejected: int
    """Readings that were not finite, or whose time did not follow the last one's."""
    gaps: int
    clipped: int
