"""What an IMU delivers, and what the frame loop asks of one."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_dso.errors import InputError

READING = np.dtype([("time_ns", "<i8"), ("gyro", "<f8", 3), ("accel", "<f8", 3)])
"""rad/s and m/s^2 along the IMU's axes. At rest the accelerometer reads 9.81 upwards."""
Readings = NDArray[np.void]

GRAVITY = 9.81
MOST_READINGS = 4096
"""As many as the core keeps, and so the most that are taken for one frame."""

_LARGEST = 1e10


class ImuSource(Protocol):
    def read_until(self, time_ns: int) -> Readings:
        """Those up to `time_ns` that were not yet given, on the camera's clock. Never blocks."""

    def close(self) -> None: ...


class LiveImu(ImuSource, Protocol):
    def complaint(self) -> str:
        """Why readings do not come as they should, and the remedy; or nothing."""


def as_readings(time_ns: ArrayLike, gyro: ArrayLike, accel: ArrayLike) -> Readings:
    """From one time and two vectors, or from N times and two N x 3 arrays."""
    count = np.size(time_ns)
    shapes = [(count, 3), (3,)] if count == 1 else [(count, 3)]
    if np.ndim(time_ns) > 1 or np.shape(gyro) not in shapes or np.shape(accel) not in shapes:
        raise InputError(
            f"the readings have times of shape {np.shape(time_ns)}, gyro {np.shape(gyro)} and "
            f"accel {np.shape(accel)}: give N times, and N x 3 of each of the others"
        )
    readings = np.empty(count, READING)
    readings["time_ns"], readings["gyro"], readings["accel"] = time_ns, gyro, accel
    return readings


def possible(readings: Readings) -> Readings:
    """Those whose values are numbers that a sensor could give, in any unit."""
    are_possible = (abs(readings["gyro"]) < _LARGEST) & (abs(readings["accel"]) < _LARGEST)
    return readings.compress(are_possible.all(axis=1))


class RecordedReadings:
    """An `ImuSource` of readings that are all known, and in order of time."""

    def __init__(self, readings: Readings) -> None:
        self._readings = readings
        self._times_ns = np.ascontiguousarray(readings["time_ns"])
        self._given = 0

    def read_until(self, time_ns: int) -> Readings:
        first = self._given
        self._given = max(first, int(self._times_ns.searchsorted(time_ns, "right")))
        return self._readings[first : self._given]

    def close(self) -> None:
        self._given = len(self._readings)
