"""Cells as numbers and as times, a column at a time."""

import math
import re
from collections.abc import Collection, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from edge_dso.files.cells import Block
from edge_dso.files.rows import NS_PER_SECOND, NUMBER, SPREADSHEET_ERROR

NO_TIME = np.iinfo(np.int64).min

_MISSING = re.compile(
    rf"[-+]?(nan|inf|infinity)|n/?a|null|none|{SPREADSHEET_ERROR}|", re.IGNORECASE
)
_DATE = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?)(?:Z|([-+]\d\d):?(\d\d))?")
_SURELY_NANOSECONDS = 10**17  # a date in nanoseconds can be nothing else


class BadCell(Exception):
    def __init__(self, row: int, problem: str) -> None:
        self.row, self.problem = row, problem


def to_numbers(
    block: Block, columns: Sequence[int], may_lack: Collection[int]
) -> NDArray[np.float64]:
    """In the columns of `may_lack`, a cell that is empty, NaN or infinite becomes NaN."""
    values, are_sure = block.decimals(columns).floats()
    if not are_sure.all():
        lacking = (block.blanks(columns) & [column in may_lack for column in columns]).ravel()
        values[lacking], are_sure[lacking] = np.nan, True
    for index in np.flatnonzero(~are_sure).tolist():
        row, column = index // len(columns), columns[index % len(columns)]
        values[index] = _number(row, block.cell(row, column), column in may_lack)
    return values.reshape(len(block.lines), len(columns))


def to_times_ns(block: Block, column: int, unit_ns: int, may_lack: bool) -> NDArray[np.int64]:
    """Exactly: a float would lose the nanoseconds of a date. A lacking time becomes NO_TIME."""
    times_ns, are_sure = block.decimals([column]).integers(round(math.log10(unit_ns)))
    for row in np.flatnonzero(~are_sure).tolist():
        times_ns[row] = _time_ns(row, block.cell(row, column), unit_ns, may_lack)
    return times_ns


def rough_number(cell: str) -> float:
    """For a look at what a column may be: a date in seconds, and NaN for a word."""
    if NUMBER.fullmatch(cell):
        return float(cell) if math.isfinite(float(cell)) else math.nan
    date_ns = _date_ns(cell)
    return math.nan if date_ns is None else date_ns / NS_PER_SECOND


def _number(row: int, cell: str, may_lack: bool) -> float:
    if not NUMBER.fullmatch(cell):
        _check_lacking(row, cell, may_lack)
        return math.nan
    if not math.isfinite(value := float(cell)):
        raise BadCell(row, f"{cell[:40]} is too large: correct it")
    return value


def _time_ns(row: int, cell: str, unit_ns: int, may_lack: bool) -> int:
    if not NUMBER.fullmatch(cell):
        if (date_ns := _date_ns(cell)) is not None:
            return date_ns
        _check_lacking(row, cell, may_lack)
        return int(NO_TIME)
    value = Decimal(cell)
    time_ns = round(value if abs(value) >= _SURELY_NANOSECONDS else value * unit_ns)
    if abs(time_ns) >= 2**63:
        raise BadCell(row, f"{cell[:40]} is too large a time: write seconds")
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


def _check_lacking(row: int, cell: str, may_lack: bool) -> None:
    if may_lack and _MISSING.fullmatch(cell):
        return
    if not cell:
        raise BadCell(row, "a cell is empty: fill it in, or delete the line")
    raise BadCell(row, f"{cell[:40]!r} is not a number: correct it, or comment with #")
