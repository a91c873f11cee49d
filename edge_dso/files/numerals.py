"""Cells as numbers and as times, however they are written, a row at a time."""

import math
import re

import numpy as np

from edge_dso.files.bulk import Block, Wanted
from edge_dso.files.rows import NS_PER_SECOND, NUMBER, SPREADSHEET_ERROR, Row

NO_TIME = -(2**63)

_MISSING = re.compile(
    rf"[-+]?(nan|inf|infinity)|n/?a|null|none|{SPREADSHEET_ERROR}|", re.IGNORECASE
)
_DATE = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?)(?:Z|([-+]\d\d):?(\d\d))?")


def read_rows(rows: list[Row], wanted: Wanted) -> Block:
    """Where a cell may lack, an empty, NaN or infinite one becomes NaN, and its time NO_TIME."""
    times_ns, values = [], []
    for row in rows:
        parts_ns = [
            _time_ns(row, column, unit_ns, column in wanted.may_lack)
            for column, unit_ns in wanted.times.items()
        ]
        times_ns.append(NO_TIME if NO_TIME in parts_ns else sum(parts_ns))
        values.append([_number(row, at, at in wanted.may_lack) for at in wanted.numbers])
    return Block(
        np.array([row.line for row in rows], np.int64),
        np.array(times_ns, np.int64),
        np.array(values, np.float64).reshape(len(rows), len(wanted.numbers)),
        [] if wanted.word is None else [row.cell(wanted.word) for row in rows],
    )


def rough_number(cell: str) -> float:
    """For a look at what a column may be: a date in seconds, and NaN for a word."""
    if NUMBER.fullmatch(cell):
        return float(cell) if math.isfinite(float(cell)) else math.nan
    date_ns = _date_ns(cell)
    return math.nan if date_ns is None else date_ns / NS_PER_SECOND


def _number(row: Row, column: int, may_lack: bool) -> float:
    if NUMBER.fullmatch(row.cell(column)):
        return row.number(column)
    _check_lacking(row, column, may_lack)
    return math.nan


def _time_ns(row: Row, column: int, unit_ns: int, may_lack: bool) -> int:
    if NUMBER.fullmatch(row.cell(column)):
        return row.time_ns(column, unit_ns)
    if (date_ns := _date_ns(row.cell(column))) is not None:
        return date_ns
    _check_lacking(row, column, may_lack)
    return NO_TIME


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


def _check_lacking(row: Row, column: int, may_lack: bool) -> None:
    cell = row.cell(column)
    if may_lack and _MISSING.fullmatch(cell):
        return
    if not cell:
        raise row.error("a cell is empty: fill it in, or delete the line")
    raise row.error(f"{cell[:40]!r} is not a number: correct it, or comment with #")
