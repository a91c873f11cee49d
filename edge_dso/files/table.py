"""The one reader of long tables: times, trajectories, ground truth and IMU readings.

A `Table` first shows its header and its first rows, from which the caller picks its columns. It
then reads just those, a block at a time, so memory goes with the result and signals are heard.
"""

import logging
import re
from array import array
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, compress, dropwhile, islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files import bulk
from edge_dso.files.cells import Dialect, line_error, whole_lines
from edge_dso.files.header import Heading, find_header
from edge_dso.files.numerals import NO_TIME, read_rows, rough_number
from edge_dso.files.rows import (
    Row,
    has_decimal_points,
    has_empty_cell,
    is_decimal_column,
    without_comments,
)
from edge_dso.files.text import MEGABYTE, read_blocks

_log = logging.getLogger(__name__)

MOST_BYTES = 2048 * MEGABYTE

_ROWS_SAMPLED = 500
_MOST_SETTINGS = 64
_START_BYTES = MEGABYTE // 8
_MOST_BYTES_ABOVE = 4 * MEGABYTE


class Clock(NamedTuple):
    """Where a table keeps its time."""

    column: int
    unit_ns: int
    nanoseconds_column: int | None = None
    """ROS splits a time into seconds and nanoseconds."""

    @property
    def units_ns(self) -> dict[int, int]:
        """Of each of its columns."""
        rest = {} if self.nanoseconds_column is None else {self.nanoseconds_column: 1}
        return {self.column: self.unit_ns} | rest


@dataclass(frozen=True, eq=False)
class Columns:
    """What was read, with an entry for each row."""

    path: Path
    lines: NDArray[np.int64]
    times_ns: NDArray[np.int64]
    values: NDArray[np.float64]
    """Rows by the columns that were asked for, in that order."""
    words: list[str]
    marked_lines: list[int]

    def error(self, row: int, problem: str) -> InputError:
        return line_error(self.path, self.lines[row], problem)


class Table:
    """Can be read once, so that a pipe will do. A file without rows has a `width` of 0."""

    def __init__(self, path: Path, most_bytes: int = MOST_BYTES) -> None:
        self.path = path
        self._blocks = whole_lines(path, read_blocks(path, most_bytes))
        start = self._read_start()
        bare = without_comments(start)
        has_points = has_decimal_points(bare)
        self._dialect = Dialect(path, has_points, not has_points and is_decimal_column(bare))
        lines = self._dialect.clean(start).split("\n")
        rows = list(islice(self._data_rows(lines), _ROWS_SAMPLED))
        self._first_line = rows[0].line if rows else 1
        *self.above, self._start = start.split("\n", self._first_line - 1)
        widths = self._widths(rows, lines) if rows else [0]
        header = find_header(self.above, widths)
        self.headings: list[Heading] = header.headings if header else []
        """Those of the first columns, or of all, or none."""
        self.may_be_prose = bool(header and header.may_be_prose)
        self.width = len(self.headings) if len(self.headings) in widths else widths[0]
        sampled = lines[self._first_line - 1 : rows[-1].line] if rows else []
        any_width = range(1, 1 + max([self.width, *(len(row.fields) for row in rows)]))
        self._sample = self._dialect.rows(sampled, self._first_line, self.width, any_width)
        if self._leaves_counter_unnamed():
            self.headings = [Heading("id", ""), *self.headings]

    def error(self, problem: str) -> InputError:
        """Names the first row."""
        return line_error(self.path, self._first_line, problem)

    def find(self, pattern: str, unless: Collection[int | None] = ()) -> int | None:
        """The first column whose whole name fits `pattern`."""
        names = ((at, each.name) for at, each in enumerate(self.headings) if at not in unless)
        return next((at for at, name in names if re.fullmatch(pattern, name)), None)

    def find_axes(
        self, pattern: str, axes: Sequence[str] = "xyz", unless: Collection[int] = ()
    ) -> list[int] | None:
        """A vector's columns, if all are there. `pattern` has a @ where the axis stands.

        Columns whose names differ only in the axis go before the first that fit.
        """
        stems: dict[str, list[int]] = {}
        for column, heading in enumerate(self.headings):
            stems.setdefault(re.sub("|".join(axes), "", heading.name), []).append(column)
        everything = set(range(len(self.headings)))
        for family in (*stems.values(), everything):
            others = everything.difference(family).union(unless)
            found = [self.find(pattern.replace("@", axis), others) for axis in axes]
            columns = [column for column in found if column is not None]
            if len(set(columns)) == len(axes):
                return columns
        return None

    def unit(self, column: int) -> str:
        return self.headings[column].unit if column < len(self.headings) else ""

    def sample_words(self, column: int) -> list[str]:
        return [row.cell(column) for row in self._sample]

    def sample(self, column: int) -> NDArray[np.float64]:
        """The column's first values, with NaN for any that is no number."""
        return np.array([rough_number(cell) for cell in self.sample_words(column)], np.float64)

    def read(
        self,
        clock: Clock | None,
        numbers: Sequence[int] = (),
        *,
        word: int | None = None,
        may_lack: Collection[int] = (),
        widths: range | None = None,
        mark: re.Pattern[str] | None = None,
    ) -> Columns:
        """Cells of the columns in `may_lack` may be empty or NaN. A row without a time is dropped.

        `widths` lets rows differ in length: their last cells are then empty. Lines that hold the
        comment `mark` are noted.
        """
        wanted = bulk.Wanted(clock.units_ns if clock else {}, numbers, word, may_lack)
        widths = widths or range(self.width, self.width + 1)
        lines, times_ns, values = array("q"), array("q"), array("d")
        words: list[str] = []
        marked_lines: list[int] = []
        line, timeless = self._first_line, 0
        for text in chain([self._start], self._blocks):
            if mark and mark.search(text):
                numbered = enumerate(text.split("\n"), line)
                marked_lines += [number for number, content in numbered if mark.search(content)]
            block, line = self._block(text, line, wanted, widths)
            if not (kept := block.times_ns != NO_TIME).all():
                timeless += int((~kept).sum())
                kept_words = list(compress(block.words, kept.tolist()))
                block = bulk.Block(
                    block.lines[kept], block.times_ns[kept], block.values[kept], kept_words
                )
            lines.frombytes(block.lines.tobytes())
            times_ns.frombytes(block.times_ns.tobytes())
            values.frombytes(block.values.tobytes())
            words += block.words
        if timeless:
            _log.warning("%s: ignoring %d lines without a time", self.path, timeless)
        table = np.asarray(values).reshape(len(lines), len(numbers))
        return Columns(
            self.path, np.asarray(lines), np.asarray(times_ns), table, words, marked_lines
        )

    def _block(
        self, text: str, first_line: int, wanted: bulk.Wanted, widths: range
    ) -> tuple[bulk.Block, int]:
        """With the number of the line that follows it."""
        text = self._dialect.clean(text)
        plain, separator = self._dialect.plainly(text)
        if block := bulk.load(plain, separator, self.width, wanted):
            block = block._replace(lines=block.lines + first_line)
        else:
            rows = self._dialect.rows(text.split("\n"), first_line, self.width, widths)
            block = read_rows(rows, wanted)
        return block, first_line + text.count("\n")

    def _leaves_counter_unnamed(self) -> bool:
        """UZH-FPV's header begins with the time, but its rows begin with their number."""
        if len(self.headings) != self.width - 1 or self.find(".*(time|stamp).*") != 0:
            return False
        counted, timed = np.diff(self.sample(0)), np.diff(self.sample(1))
        return len(counted) > 2 and bool((counted == 1).all() and (timed > 0).all())

    def _read_start(self) -> str:
        start = ""
        for text in self._blocks:
            start += text
            if (
                len(start) > _MOST_BYTES_ABOVE
                or len(without_comments(start).strip()) > _START_BYTES
            ):
                break
        return start

    def _data_rows(self, lines: list[str]) -> Iterator[Row]:
        """The rows after any title, any `key,value` lines of settings, and the header."""
        rows = (row for line in enumerate(lines, 1) if (row := self._dialect.loose(*line)).fields)
        top = list(islice(rows, _MOST_SETTINGS))
        start = settings_width = 0
        for at, (row, following) in enumerate(pairwise(top)):
            if _is_figure(row.fields[0]):
                break
            if not row.is_heading:
                settings_width = max(settings_width, len(row.fields))
            elif len(row.fields) > max(2, settings_width) or _is_figure(following.fields[0]):
                start = at + 1
        return dropwhile(lambda row: row.is_heading, chain(top[start:], rows))

    def _widths(self, rows: list[Row], lines: list[str]) -> list[int]:
        """How many columns the rows seem to have, and how many a header may show that they have."""
        loose, exact = Counter[int](), Counter[int]()
        for row in rows:
            line = lines[row.line - 1]
            cells = self._dialect.exact(line)
            filled = len(cells) - next((at for at, cell in enumerate(cells[::-1]) if cell), 0)
            loose[filled if cells and has_empty_cell(line) else len(row.fields)] += 1
            exact.update({filled, len(cells)} - {0})
        usual = max(loose, key=lambda width: (loose[width], width))
        return [usual, *(width for width, _ in exact.most_common(2)), max(loose)]


def _is_figure(cell: str) -> bool:
    return cell.lstrip("+-.")[:1].isdigit()
