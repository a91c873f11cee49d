"""A gyro and an accelerometer that were logged apart, each at its own rate, as one IMU."""

import logging
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.imu.plausibility import rate_fault
from edge_dso.imu.readings import READING, Readings
from edge_dso.rotations import Floats

_log = logging.getLogger(__name__)

_LONGEST_STEP = 4.5  # in median steps: a longer gap is left as one, and not filled by a guess
_NOTABLE_LOSS_NS = 500_000_000
_FASTER = 1.1
_CHUNK = 65536


class Half(NamedTuple):
    """Finite, and in order of time."""

    source: str
    """Its file or its topic, for messages."""
    times_ns: NDArray[np.int64]
    values: Floats


def joined(gyro: Half, accel: Half) -> Readings:
    """At the faster one's times, since skipping readings would turn vibration into a bias."""
    gyro_step_ns, accel_step_ns = _step_ns(gyro), _step_ns(accel)
    gyro_leads = gyro_step_ns <= _FASTER * accel_step_ns
    fast, slow = (gyro, accel) if gyro_leads else (accel, gyro)
    fast_field, slow_field = ("gyro", "accel") if gyro_leads else ("accel", "gyro")
    longest_ns = _LONGEST_STEP * (accel_step_ns if gyro_leads else gyro_step_ns)
    readings, count = np.empty(len(fast.times_ns), READING), 0
    for start in range(0, len(readings), _CHUNK):
        times_ns = fast.times_ns[start : start + _CHUNK]
        values, is_known = _interpolated(slow, times_ns, longest_ns)
        chunk = readings[count : (count := count + int(is_known.sum()))]
        chunk["time_ns"], chunk[slow_field] = times_ns[is_known], values[is_known]
        chunk[fast_field] = fast.values[start : start + _CHUNK][is_known]
    spans = f"{_span(gyro)}, and {_span(accel)}"
    if not count:
        raise InputError(
            f"the gyro and the accelerometer share no time: {spans}. Stamp both by one clock, "
            "and check the unit of the times"
        )
    if abs(gyro.times_ns[[0, -1]] - accel.times_ns[[0, -1]]).max() > _NOTABLE_LOSS_NS:
        _log.warning("%s: only the time that they share is used", spans)
    return readings[:count]


def _step_ns(half: Half) -> float:
    if len(half.times_ns) < 2:
        raise InputError(f"{half.source} holds no readings: record again, with the IMU connected")
    if fault := rate_fault(half.times_ns):
        raise InputError(f"{half.source}: {fault}")
    steps_ns = np.diff(half.times_ns[:_CHUNK])
    return float(np.median(steps_ns[steps_ns > 0]))


def _interpolated(
    half: Half, times_ns: NDArray[np.int64], longest_ns: float
) -> tuple[Floats, NDArray[np.bool_]]:
    after = half.times_ns.searchsorted(times_ns).clip(1, len(half.times_ns) - 1)
    since_ns, until_ns = times_ns - half.times_ns[after - 1], half.times_ns[after] - times_ns
    is_between = (since_ns > 0) & (until_ns > 0) & (since_ns + until_ns <= longest_ns)
    shares = (since_ns / np.maximum(since_ns + until_ns, 1))[:, None]
    values = (1 - shares) * half.values[after - 1] + shares * half.values[after]
    return values, is_between | (since_ns == 0) | (until_ns == 0)


def _span(half: Half) -> str:
    first_s, last_s = half.times_ns[[0, -1]] / 1e9
    return f"{half.source} runs from {first_s:.3f} s to {last_s:.3f} s"
