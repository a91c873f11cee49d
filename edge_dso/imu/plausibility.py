"""Faults that the readings show by themselves. Each function gives the cause and the remedy."""

import numpy as np

from edge_dso.imu.readings import GRAVITY, Readings
from edge_dso.rotations import Floats

IN_DEGREES = (
    "the gyro reads degrees a second, not rad/s: multiply it by 0.0174533, or give the unit in a "
    "file's header, as in `wx[deg/s]`"
)

_FEWEST_READINGS = 20
_SLOWEST_HZ = 20
_AVERAGED = 10  # readings, which takes out most of a rotor's vibration
_MOST_BLOCKS = 10_000
_FELT_GRAVITY = (4.0, 40.0)  # m/s^2, in the median: even a racer stays within these
_FASTEST_TURN = 40.0  # rad/s, beyond the range of a flight controller's gyro


def fault_in(readings: Readings) -> str | None:
    """Of finite readings, in order of time."""
    if len(readings) < _FEWEST_READINGS:
        return None
    return _rate_fault(readings) or _unit_fault(readings)


def clocks_apart(readings_ns: tuple[int, int], frame_ns: int) -> str:
    first_s, last_s = (time_ns / 1e9 for time_ns in readings_ns)
    return (
        f"the IMU's clock is not the camera's: its readings run from {first_s:.3f} s to "
        f"{last_s:.3f} s, but the frames are at {frame_ns / 1e9:.3f} s. Stamp both by one clock, "
        "and check the unit of the times"
    )


def _rate_fault(readings: Readings) -> str | None:
    steps_s = np.diff(readings["time_ns"][: _AVERAGED * _MOST_BLOCKS]) / 1e9
    if not steps_s.any():
        return "all readings have the same time: write the times with all their digits"
    if (step_s := np.median(steps_s[steps_s > 0])) > 1.1 / _SLOWEST_HZ:
        return (
            f"the readings' times are {step_s:.3g} s apart: give at least {_SLOWEST_HZ} readings "
            "a second, better 100, and write the times with all their digits"
        )
    return None


def _unit_fault(readings: Readings) -> str | None:
    rates, forces = _lengths(readings["gyro"]), _lengths(readings["accel"])
    force, (least, most) = float(np.median(forces)), _FELT_GRAVITY
    too_fast = np.quantile(rates, 0.9) > _FASTEST_TURN
    if least < force < most:
        return IN_DEGREES if too_fast else None
    if _strays(rates, GRAVITY) < 0.3 or _strays(rates, 1) < min(0.1, _strays(forces, 1)):
        return (
            "the gyro's and the accelerometer's columns are swapped, since the gyro's hold "
            "gravity: put the gyro first, or name the columns in a file's header, as in "
            "`# time ax ay az wx wy wz`"
        )
    if _strays(forces, 1) < 0.3 or 0.9 < force < 2:
        in_g = (
            "the accelerometer reads in g, not m/s^2: multiply it by 9.81, or give the unit in a "
            "file's header, as in `ax[g]`"
        )
        return f"{in_g}. Also, {IN_DEGREES}" if too_fast else in_g
    if force < least:
        return (
            f"the accelerometer reads {force:.2g}, and not about 9.81: give its raw readings in "
            "m/s^2, with gravity left in"
        )
    return f"the accelerometer reads {force:.0f}, and not about 9.81: convert it to m/s^2"


def _lengths(vectors: Floats) -> Floats:
    """Of the means of short blocks, spread over all the vectors."""
    starts = np.linspace(0, len(vectors) - _AVERAGED, min(len(vectors), _MOST_BLOCKS)).astype(int)
    blocks = vectors[starts[:, None] + np.arange(_AVERAGED)].clip(-1e100, 1e100)
    lengths: Floats = np.linalg.norm(blocks.mean(axis=1), axis=1)
    return lengths


def _strays(lengths: Floats, gravity: float) -> float:
    """By what share three in four of the lengths differ from gravity, at most."""
    return float(np.quantile(abs(lengths / gravity - 1), 0.75))
