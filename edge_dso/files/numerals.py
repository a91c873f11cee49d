"""Cells as numbers and as times, a column at a time."""

import math
import re
from contextlib import suppress
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from edge_dso.files.rows import NS_PER_SECOND, NUMBER

NO_TIME = np.iinfo(np.int64).min

_MISSING = re.compile(r"[-+]?(nan|inf|infinity)|-nan\(ind\)|#?n/?a|null|none|", re.IGNORECASE)
_DATE = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?)(?:Z|([-+]\d\d):?(\d\d))?")
_SURELY_NANOSECONDS = 10**17  # a date in nanoseconds can be nothing else


class BadCell(Exception):
    def __init__(self, index: int, problem: str) -> None:
        self.index, self.problem = index, problem


def to_numbers(cells: list[str], may_lack: bool) -> NDArray[np.float64]:
    """With `may_lack`, a cell that is empty, NaN or infinite becomes NaN."""
    with suppress(ValueError):
        values = np.fromiter(map(float, cells), np.float64, len(cells))
        if np.isfinite(values).all() and "_" not in "".join(cells):
            return values
    return np.array([_number(*each, may_lack) for each in enumerate(cells)], np.float64)


def to_times_ns(cells: list[str], unit_ns: int, may_lack: bool) -> NDArray[np.int64]:
    """Exactly: a float would lose the nanoseconds of a date. A lacking time becomes NO_TIME."""
    joined = "".join(cells)
    if "_" not in joined and "e" not in joined.lower().replace("e+0", "").replace("e-0", ""):
        with suppress(ValueError, ArithmeticError):  # such as a time that is too large
            if unit_ns == 1 and joined.isdigit():
                return np.fromiter(map(int, cells), np.int64, len(cells))
            if max(map(abs, map(float, cells)), default=0) * unit_ns < 2**63:
                scaled = map(Decimal(unit_ns).__mul__, map(Decimal, cells))
                return np.fromiter(map(round, scaled), np.int64, len(cells))
    return np.array([_time_ns(*each, unit_ns, may_lack) for each in enumerate(cells)], np.int64)


def rough_number(cell: str) -> float:
    """For a look at what a column may be: a date in seconds, and NaN for a word."""
    cell = cell.strip()
    if NUMBER.fullmatch(cell):
        return float(cell) if math.isfinite(float(cell)) else math.nan
    date_ns = _date_ns(cell)
    return math.nan if date_ns is None else date_ns / NS_PER_SECOND


def _number(index: int, cell: str, may_lack: bool) -> float:
    cell = cell.strip()
    if not NUMBER.fullmatch(cell):
        _check_lacking(index, cell, may_lack)
        return math.nan
    if not math.isfinite(value := float(cell)):
        raise BadCell(index, f"{cell[:40]} is too large: correct it")
    return value


def _time_ns(index: int, cell: str, unit_ns: int, may_lack: bool) -> int:
    cell = cell.strip()
    if not NUMBER.fullmatch(cell):
        if (date_ns := _date_ns(cell)) is not None:
            return date_ns
        _check_lacking(index, cell, may_lack)
        return int(NO_TIME)
    value = Decimal(cell)
    time_ns = round(value if abs(value) >= _SURELY_NANOSECONDS else value * unit_ns)
    if abs(time_ns) >= 2**63:
        raise BadCell(index, f"{cell[:40]} is too large a time: write seconds")
    return time_ns


def _date_ns(cell: str) -> int | None:
    """ISO 8601. Without a zone, it is UTC."""
    found = _DATE.fullmatch(cell)
    if not found or not "1700" < cell < "2250":
        return None
    date, hours, minutes = found.groups()
    zone_minutes = 60 * int(hours) + int(hours[0] + minutes) if hours else 0
    try:
        return int(np.datetime64(date, "ns").astype(np.int64)) - zone_minutes * 60 * NS_PER_SECOND
    except ValueError:
        return None


def _check_lacking(index: int, cell: str, may_lack: bool) -> None:
    if may_lack and _MISSING.fullmatch(cell):
        return
    if not cell:
        raise BadCell(index, "a cell is empty: fill it in, or delete the line")
    raise BadCell(index, f"{cell[:40]!r} is not a number: correct it, or comment with #")
