"""A block of lines at once, by `numpy.loadtxt`. What that refuses is left to be read row by row."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_dso.files import fixed_point
from edge_dso.files.rows import NUMBER, exact_ns


class Wanted(NamedTuple):
    """The columns to read."""

    times: dict[int, int]
    """Each with its unit in nanoseconds. Their sum is the row's time."""
    numbers: Sequence[int]
    word: int | None
    may_lack: Collection[int]


class Block(NamedTuple):
    lines: NDArray[np.int64]
    times_ns: NDArray[np.int64]
    values: NDArray[np.float64]
    words: list[str]


def load(text: str, separator: str | None, width: int, wanted: Wanted) -> Block | None:
    """Lines count from zero. None unless all rows are alike, and plainly written."""
    if not text or text.isspace() or max([*wanted.times, wanted.word or 0]) >= width:
        return None
    return _as_fixed_point(text, separator, width, wanted) or _as_floats(
        text.split("\n"), separator, width, wanted
    )


def _as_fixed_point(text: str, separator: str | None, width: int, wanted: Wanted) -> Block | None:
    if wanted.word is not None or max(wanted.numbers, default=0) >= width:
        return None
    if (cells := fixed_point.parse(text, separator, width)) is None:
        return None
    count = len(cells.digits)
    times_ns = _sum([cells.times_ns(*time) for time in wanted.times.items()], count)
    if times_ns is None:
        return None
    return Block(np.arange(count, dtype=np.int64), times_ns, cells.floats(wanted.numbers), [])


def _as_floats(lines: list[str], separator: str | None, width: int, wanted: Wanted) -> Block | None:
    first = next(filter(str.strip, lines))
    count = max(width, len(first.split(separator))) if separator else width
    kinds = dict.fromkeys(wanted.numbers, "f8") | dict.fromkeys(wanted.times, "O")
    kinds |= {} if wanted.word is None else {wanted.word: "O"}
    if len(kinds) < len(wanted.numbers) + len(wanted.times) + (wanted.word is not None):
        return None  # one column is wanted in two ways
    row = np.dtype([(str(column), kinds.get(column, "S1")) for column in range(count)])
    try:
        rows = np.loadtxt(lines, row, comments=None, delimiter=separator, quotechar='"', ndmin=1)
    except ValueError:
        return None
    if any((rows[str(column)] != b"").any() for column in range(width, count)):
        return None
    numbers = np.arange(len(rows), dtype=np.int64)
    if len(rows) != len(lines) - (not lines[-1]):
        numbers = np.flatnonzero([bool(line.strip()) for line in lines]).astype(np.int64)
    values = _values(rows, width, wanted)
    parts_ns = [_times_ns(rows[str(at)].tolist(), unit_ns) for at, unit_ns in wanted.times.items()]
    times_ns = _sum(parts_ns, len(rows))
    if values is None or times_ns is None or len(numbers) != len(rows):
        return None
    words = [] if wanted.word is None else rows[str(wanted.word)].tolist()
    return Block(numbers, times_ns, values, [word.strip(" \t\"'[]") for word in words])


def _values(rows: NDArray[np.void], width: int, wanted: Wanted) -> NDArray[np.float64] | None:
    values = np.empty((len(rows), len(wanted.numbers)))
    for place, column in enumerate(wanted.numbers):
        values[:, place] = rows[str(column)] if column < width else np.nan
    if np.isfinite(values).all():
        return values
    may_lack = np.array([column in wanted.may_lack for column in wanted.numbers])
    return None if np.isinf(values).any() or np.isnan(values[:, ~may_lack]).any() else values


def _times_ns(cells: list[str], unit_ns: int) -> NDArray[np.int64] | None:
    """A float would lose the nanoseconds of a date."""
    plain = fixed_point.parse("\n".join([*cells, ""]), None, 1)
    if plain and (times_ns := plain.times_ns(0, unit_ns)) is not None:
        return times_ns
    if not all(NUMBER.fullmatch(cell.strip()) for cell in cells):
        return None
    exact = [exact_ns(cell, unit_ns) for cell in cells]
    return None if None in exact else np.array(exact, np.int64)


def _sum(parts: list[NDArray[np.int64] | None], count: int) -> NDArray[np.int64] | None:
    total = np.zeros(count, np.int64)
    for part in parts:
        if part is None:
            return None
        total += part
    return total
