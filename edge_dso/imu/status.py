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


# In the order of the core's bits.
FAULTS = (
    "gain",
    "clock",
    "stamps",
    "soft_mount",
    "noise_file",
    "dead_gyro",
    "dead_accelerometer",
    "stuck_image",
    "moving_scene",
)


def fault_names(bits: int) -> tuple[str, ...]:
    return tuple(name for bit, name in enumerate(FAULTS) if bits >> bit & 1)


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


@dataclass(frozen=True)
class ImuDiagnosis:
    """What the filter has had to allow for. Faults have the names in `FAULTS`."""

    faults: tuple[str, ...]
    """Those of now."""
    past_faults: tuple[str, ...]
    """And all that there have been."""
    accel_gain: float
    """What the accelerometer reads at rest, over 9.81 m/s^2."""
    stamp_jitter_s: float
    mount_flex: float
    """By how much the camera rocks against the IMU, in radians."""
    gyro_noise: float
    """The density in use."""
    accel_noise: float
    clock_steps: int
    """How often the time offset was too far off to be refined, and had to be searched for."""
    clock_step_ns: int
    """When the clock was last found changed: zero if it was only wrong from the start."""
