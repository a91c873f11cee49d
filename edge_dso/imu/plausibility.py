"""Faults that the readings show by themselves. Each function gives the cause and the remedy."""

from itertools import compress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_dso.imu.readings import Readings
from edge_dso.imu.wrong_units import unit_fault
from edge_dso.rotations import Floats

_FEWEST_READINGS = 20
_SLOWEST_HZ = 20
_MOST_READINGS = 100_000
_NOISE = 1e-4  # m/s^2 or rad/s, less than any real sensor shows from one reading to the next


def fault_in(readings: Readings) -> str | None:
    """Of finite readings, in order of time."""
    if len(readings) < _FEWEST_READINGS:
        return None
    return rate_fault(readings["time_ns"]) or unit_fault(readings)


def dead_axes(readings: Readings) -> str | None:
    """Of a whole recording, since some gyros read exactly zero for as long as they stand.

    A simulation without noise may hold any axis still, so there must be noise on another.
    """
    if len(readings) < _FEWEST_READINGS:
        return None
    start = np.hstack([readings[field][:_MOST_READINGS] for field in ("gyro", "accel")])
    if np.median(abs(np.diff(start.clip(-1e100, 1e100), 4, axis=0)), axis=0).max() < _NOISE:
        return None
    spread = readings[:: max(1, len(readings) // _MOST_READINGS)]
    return stuck("gyro", spread["gyro"]) or stuck("accelerometer", spread["accel"])


def stuck(sensor: str, values: Floats, axes: ArrayLike = True) -> str | None:
    """If any of a sensor's `axes` never changes."""
    is_stuck = (values == values[0]).all(axis=0)
    if not np.logical_and(is_stuck, axes).any():
        return None
    what = "one value" if values[0, is_stuck].any() else "zeros"
    where = "" if is_stuck.all() else f" along {' and '.join(compress('xyz', is_stuck))}"
    return f"the {sensor} reads only {what}{where}: log it again, with all three of its axes"


def clocks_apart(readings_ns: tuple[int, int], frame_ns: int) -> str:
    first_s, last_s = (time_ns / 1e9 for time_ns in readings_ns)
    return (
        f"the IMU's clock is not the camera's: its readings run from {first_s:.3f} s to "
        f"{last_s:.3f} s, but the frames are at {frame_ns / 1e9:.3f} s. Stamp both by one clock, "
        "and check the unit of the times"
    )


def rate_fault(times_ns: NDArray[np.int64]) -> str | None:
    steps_s = np.diff(times_ns[:_MOST_READINGS]) / 1e9
    if not steps_s.any():
        return "all readings have the same time: write the times with all their digits"
    if (step_s := np.median(steps_s[steps_s > 0])) > 1.1 / _SLOWEST_HZ:
        return (
            f"the readings' times are {step_s:.3g} s apart: give at least {_SLOWEST_HZ} readings "
            "a second, better 100, and write the times with all their digits"
        )
    return None
