"""A table of readings: `time wx wy wz ax ay az`, or whatever its header says."""

import logging
import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.clock import clock_in, named_time_column
from edge_dso.files.table import Columns, Table
from edge_dso.imu.readings import GRAVITY, Readings, as_readings

_log = logging.getLogger(__name__)

_HEADER = "# time wx wy wz ax ay az"
_STEPS_S = (5e-5, 0.049)  # 20 kHz to 20 Hz: less than a factor of 1000, so one unit fits at most
_NO_MEASUREMENT = "cov|var|std|bias|offset|delta|integral|clip"
_GYRO = (
    rf"(?!.*({_NO_MEASUREMENT}|acc))(.* )?"
    r"((w|g|omega|gyro?|gyroscope|rate|angular|ang ?vel)(( .*)? )?@|@ ?gyro)( .*)?"
)
_ACCEL = (
    rf"(?!.*({_NO_MEASUREMENT}|ang|gyr))(.* )?"
    r"((a|alpha|acc|accel|accelerometer|acceleration)(( .*)? )?@|@ ?acc(el)?)( .*)?"
)
_GYRO_UNITS = {r"\b(deg\w*|dps)\b|\N{DEGREE SIGN}": math.pi / 180, r"\bmrad": 1e-3}
_ACCEL_UNITS = {r"\bmg\b": GRAVITY / 1000, r"\bg\b": GRAVITY}
_LOCAL_ROWS = 50  # within which a logger's threads may shuffle its lines
_MOST_STRAYS = 20


def read_readings(path: Path) -> Readings:
    """In order of time, and in SI units if the header names others."""
    table = Table(path)
    if not table.width:
        raise InputError(f"{path} holds no readings: record again, with the IMU connected")
    time, gyro, accel = _layout(table)
    factors = [_factor(table, at, _GYRO_UNITS) for at in gyro]
    factors += [_factor(table, at, _ACCEL_UNITS) for at in accel]
    # A line that a power cut or a logger left short only lacks values.
    columns = table.read(
        clock_in(table, time, steps_s=_STEPS_S),
        gyro + accel,
        may_lack=gyro + accel,
        widths=range(1, table.width + 1),
    )
    np.multiply(columns.values, factors, out=columns.values)
    readings = as_readings(columns.times_ns, columns.values[:, :3], columns.values[:, 3:])
    rows = _in_order(columns, _whole_rows(columns))
    return readings if np.array_equal(rows, np.arange(len(readings))) else readings[rows]


def _layout(table: Table) -> tuple[int, list[int], list[int]]:
    """The columns of the time, the gyro and the accelerometer."""
    time, gyro, accel = named_time_column(table), _vector(table, _GYRO), _vector(table, _ACCEL)
    if gyro and accel and (time or 0) not in gyro + accel:
        return time or 0, gyro, accel
    if table.width != 7:
        raise table.error(
            f"there are {table.width} columns, and no header that names the gyro's and the "
            f"accelerometer's: name each column in a first line, as in `{_HEADER}`"
        )
    usual = 0, [1, 2, 3], [4, 5, 6]
    is_contradicted = any(
        found is not None and found != place
        for found, place in zip((time, gyro, accel), usual, strict=True)
    )
    if is_contradicted and not table.may_be_prose:
        raise table.error(f"the header is not understood: name the columns as in `{_HEADER}`")
    return usual


def _vector(table: Table, pattern: str) -> list[int] | None:
    return next(filter(None, (table.find_axes(pattern, axes) for axes in ("xyz", "012"))), None)


def _factor(table: Table, column: int, units: dict[str, float]) -> float:
    if column >= len(table.headings):
        return 1.0
    name, unit = table.headings[column]
    stated = unit or name.partition(" ")[2]
    return next((factor for word, factor in units.items() if re.search(word, stated)), 1.0)


def _whole_rows(columns: Columns) -> NDArray[np.intp]:
    is_whole = np.isfinite(columns.values).all(axis=1)
    if not is_whole.any():
        raise InputError(f"{columns.path} has no line with all six values: check its columns")
    if not is_whole.all():
        _log.warning(
            "%s: ignoring %d readings that lack a value, the first on line %d",
            *(columns.path, (~is_whole).sum(), columns.lines[is_whole.argmin()]),
        )
    return np.flatnonzero(is_whole)


def _in_order(columns: Columns, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Sorting mends stray lines, but would shuffle the two halves of a clock that was set back."""
    times_ns = columns.times_ns[rows]
    if (times_ns[1:] >= times_ns[:-1]).all():
        return rows
    order = times_ns.argsort(kind="stable")
    if (abs(np.diff(order)) > _LOCAL_ROWS).sum() > _MOST_STRAYS:
        back = int(np.diff(times_ns).argmin())
        raise columns.error(
            rows[back + 1],
            f"the time goes back from {times_ns[back] / 1e9:.3f} s to "
            f"{times_ns[back + 1] / 1e9:.3f} s: keep only the part that belongs to the frames",
        )
    return rows[order]
