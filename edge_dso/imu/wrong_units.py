"""Readings that are not in SI units, as their size shows. Each message has the remedy."""

import math

import numpy as np

from edge_dso.imu.readings import GRAVITY, Readings
from edge_dso.rotations import Floats

GYRO_READS = {
    "deg/s": math.degrees(1),
    "rpm": 60 / math.tau,
    "mrad/s": 1000.0,
    "mdps": math.degrees(1000),
}
"""For one rad/s."""

# At rest, and to within what share.
_ACCEL_READS = {"g": (1.0, 0.3), "ft/s^2": (GRAVITY / 0.3048, 0.1), "mg": (1000.0, 0.1)}
_AVERAGED = 10  # readings, which takes out most of a rotor's vibration
_MOST_BLOCKS = 10_000
_FELT_GRAVITY = (4.0, 40.0)  # m/s^2, in the median: even a racer stays within these
_STEADY_GRAVITY = (7.0, 14.0)  # and within these, unless it circles or its thrust keeps changing
_STEADY, _STEADY_NS = 0.25, 3 * 10**9
_CIRCLING = 0.3  # rad/s
_BRISK_TURN = 12.0
_FASTEST_TURN = 40.0  # rad/s, beyond the range of a flight controller's gyro


def unit_fault(readings: Readings) -> str | None:
    rates, forces = _lengths(readings["gyro"]), _lengths(readings["accel"])
    force, rate = float(np.median(forces)), float(np.quantile(rates, 0.9))
    of_gyro = _too_fast(rate) if rate > _FASTEST_TURN else None
    is_steady = _strays(forces, force + 1e-30) < _STEADY
    is_gravity = is_steady and _is_long(readings) and (of_gyro or not _circles(readings))
    least, most = _STEADY_GRAVITY if is_gravity else _FELT_GRAVITY
    if least < force < most:
        return of_gyro
    if _strays(rates, GRAVITY) < 0.3 or _strays(rates, 1) < min(0.1, _strays(forces, 1)):
        return (
            "the gyro's and the accelerometer's columns are swapped, since the gyro's hold "
            "gravity: put the gyro first, or name the columns in a file's header, as in "
            "`# time ax ay az wx wy wz`"
        )
    of_accel = _not_gravity(force, is_steady)
    if rate > _BRISK_TURN:  # a logger that leaves one sensor in its own unit mostly leaves both
        of_gyro = _too_fast(rate)
    return f"{of_accel}. Also, {of_gyro}" if of_gyro else of_accel


def steady_force(readings: Readings) -> float | None:
    """What the accelerometer reads, if that can only be gravity."""
    if len(readings) < _AVERAGED or not _is_long(readings) or _circles(readings):
        return None
    forces = _lengths(readings["accel"])
    force = float(np.median(forces))
    return force if force and _strays(forces, force) < _STEADY else None


def off_by_a_factor(force: float) -> str:
    return f"{_reads(force)}: convert it to m/s^2, by a factor of about {GRAVITY / force:.3g}"


def gyro_in(unit: str) -> str:
    name = "degrees a second" if unit == "deg/s" else unit
    return (
        f"the gyro reads {name}, not rad/s: multiply it by {1 / GYRO_READS[unit]:.6g}, or give the "
        f"unit in a file's header, as in `wx[{unit}]`"
    )


def _is_long(readings: Readings) -> bool:
    return int(readings["time_ns"][-1]) - int(readings["time_ns"][0]) >= _STEADY_NS


def _circles(readings: Readings) -> bool:
    gyro = readings["gyro"][:: max(1, len(readings) // _MOST_BLOCKS)].clip(-1e100, 1e100)
    return bool(np.linalg.norm(gyro.mean(axis=0)) > _CIRCLING)


def _too_fast(rate: float) -> str:
    """Its size alone cannot prove a unit."""
    likely = "deg/s" if rate < math.degrees(_FASTEST_TURN) else "mdps"
    return (
        f"{gyro_in(likely)}. That is a guess, from its {rate:.0f} in a turn: if it logs mrad/s "
        "or counts, convert those"
    )


def _not_gravity(force: float, is_steady: bool) -> str:
    if not force:
        return "the accelerometer reads only zeros: log it again, with all three of its axes"
    for unit, (at_rest, share) in _ACCEL_READS.items():
        is_near = is_steady and abs(force / at_rest - 1) < share
        if is_near or (unit == "g" and 0.9 < force < 2):
            return (
                f"the accelerometer reads in {unit}, not m/s^2: multiply it by "
                f"{GRAVITY / at_rest:.4g}, or give the unit in a file's header, as in `ax[{unit}]`"
            )
    doublings = round(math.log2(force / GRAVITY))
    if is_steady and abs(doublings) <= 3 and abs(force / GRAVITY / 2**doublings - 1) < 0.1:
        return (
            f"{_reads(force)}, as when its driver assumes the wrong range: mend that, or "
            f"multiply it by {2.0**-doublings:g}"
        )
    if (force < GRAVITY and not is_steady) or force < _FELT_GRAVITY[0]:
        return f"{_reads(force)}: give its raw readings in m/s^2, with gravity left in"
    return off_by_a_factor(force)


def _reads(force: float) -> str:
    return f"the accelerometer reads {force:.{3 if force < 100 else 6}g}, and not about 9.81"


def _lengths(vectors: Floats) -> Floats:
    """Of the means of short blocks, spread over all the vectors."""
    starts = np.linspace(0, len(vectors) - _AVERAGED, min(len(vectors), _MOST_BLOCKS)).astype(int)
    blocks = vectors[starts[:, None] + np.arange(_AVERAGED)].clip(-1e100, 1e100)
    lengths: Floats = np.linalg.norm(blocks.mean(axis=1), axis=1)
    return lengths


def _strays(lengths: Floats, gravity: float) -> float:
    """By what share three in four of the lengths differ from gravity, at most."""
    return float(np.quantile(abs(lengths / gravity - 1), 0.75))
