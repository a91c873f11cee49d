"""Cutting a table's text into cells, a block of lines at a time."""

import csv
import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.decimals import LONGEST, Decimals, parse_decimals
from edge_dso.files.rows import (
    DECIMAL_COMMA,
    Row,
    has_decimal_points,
    has_empty_cell,
    split_row,
    without_comments,
)

_log = logging.getLogger(__name__)

_SEPARATORS = ";\t|,"
_PADDING = LONGEST * b" "
_SPACE_IN_DATE = re.compile(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:\d\d)")
_FIGURES = re.compile(r"-?([0-9]+)(\.[0-9]*)?")
_LAST_SEPARATORS = re.compile(r"(\.[0-9]+\"?)[,;| ]+$")
_LINES_COMPARED = 20


@dataclass(frozen=True, eq=False)
class Block:
    """Rows of cells, as places in a text."""

    lines: NDArray[np.intp]
    text: bytes
    starts: NDArray[np.intp]
    """Rows by columns."""
    ends: NDArray[np.intp]

    @classmethod
    def of(cls, rows: list[Row], width: int) -> "Block":
        padding = [""] * width
        cells = [cell.encode() for row in rows for cell in (row.fields + padding)[:width]]
        lengths = np.fromiter(map(len, cells), np.intp, len(cells))
        ends = lengths.cumsum().reshape(-1, width)
        lines = np.array([row.line for row in rows], np.intp)
        return cls(lines, b"".join(cells) + _PADDING, ends - lengths.reshape(-1, width), ends)

    def cell(self, row: int, column: int) -> str:
        return self.text[self.starts[row, column] : self.ends[row, column]].decode()

    def words(self, column: int) -> list[str]:
        if column >= self.starts.shape[1]:
            return [""] * len(self.lines)
        # Gathered into lines, each cell with the place after it, and split in one go.
        starts = self.starts[:, column]
        lengths = self.ends[:, column] - starts + 1
        ends = lengths.cumsum()
        places = np.arange(lengths.sum()) + np.repeat(starts - (ends - lengths), lengths)
        letters = np.frombuffer(self.text, np.uint8)[places]
        letters[ends - 1] = ord("\n")
        return bytes(letters).decode().split("\n")[:-1]

    def blanks(self, columns: Sequence[int]) -> NDArray[np.bool_]:
        """Which cells are empty or NaN, rows by `columns`."""
        starts, letters = self.starts[:, columns], np.frombuffer(self.text, np.uint8)
        lengths = self.ends[:, columns] - starts
        is_nan = lengths == 3
        for place, letter in enumerate(b"nan"):
            is_nan &= letters[starts + place] | 32 == letter
        return np.asarray(is_nan | (lengths == 0))

    def decimals(self, columns: Sequence[int]) -> Decimals:
        """Row after row."""
        starts, ends = self.starts[:, columns].ravel(), self.ends[:, columns].ravel()
        return parse_decimals(np.frombuffer(self.text, np.uint8), starts, ends)


@dataclass(frozen=True)
class Dialect:
    """How a file's first rows are written."""

    path: Path
    has_points: bool
    is_decimal_column: bool

    def clean(self, text: str) -> str:
        text = without_comments(text)
        if ":" in text:
            text = _SPACE_IN_DATE.sub("T", text)
        return text.replace(",", ".") if self.is_decimal_column else text

    def loose(self, number: int, line: str) -> Row:
        """The cells that hold something."""
        return split_row(self.path, number, line, self.has_points)

    def exact(self, line: str) -> list[str]:
        """The cells as a spreadsheet means them: they may be empty, or hold spaces."""
        separator = _separator(line)
        if separator is None:
            return []
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return []
        return [
            cell.replace(",", ".")
            if DECIMAL_COMMA.fullmatch(cell) and not self.has_points
            else cell
            for cell in map(str.strip, cells)
        ]

    def block(self, text: str, first_line: int, width: int, widths: range) -> Block:
        """Rows are `width` cells long as a rule, and may have any of `widths`."""
        text = self.clean(text)
        if block := self._all_at_once(text, first_line, width, widths.stop - 1):
            return block
        lines = enumerate(text.split("\n"), first_line)
        rows = (self._row(number, line, width, widths) for number, line in lines)
        return Block.of([row for row in rows if row.fields], widths.stop - 1)

    def _all_at_once(self, text: str, first_line: int, width: int, widest: int) -> Block | None:
        """Many times faster than row by row, where all rows are alike and no cell is empty."""
        first = text.lstrip().partition("\n")[0]
        separator = _separator(first)
        if separator != "," and "," in text:
            if self.has_points or has_decimal_points(text):
                return None
            text = text.replace(",", ".")
        data = b" %b\n%b" % (text.encode(), _PADDING)
        letters = np.frombuffer(data, np.uint8)
        is_filled = letters > ord(" ")
        for mark in b",;|\"'[]":
            if mark in data:
                is_filled &= letters != mark
        edges = np.flatnonzero(is_filled[1:] != is_filled[:-1]) + 1
        line_ends = np.flatnonzero(letters == ord("\n"))
        counts = np.diff(np.searchsorted(edges[::2], line_ends), prepend=0)
        lines = np.flatnonzero(counts)
        if np.any(counts[lines] != width) or has_empty_cell(first):
            return None
        separators = np.count_nonzero(letters == ord(separator)) if separator else 0
        if separator and separators != len(lines) * first.count(separator):
            return None
        cells = edges.reshape(-1, width, 2)
        if widest > width:
            cells = np.pad(cells, ((0, 0), (0, widest - width), (0, 0)))
        return Block(lines + first_line, data, cells[..., 0], cells[..., 1])

    def _row(self, number: int, line: str, width: int, widths: range) -> Row:
        row = self.loose(number, line)
        if not row.fields or (len(row.fields) == width and not has_empty_cell(line)):
            return row
        cells = self.exact(line)
        if len(cells) >= width and not any(cells[width:]):
            return row._replace(fields=cells[:width])
        if has_empty_cell(line):
            raise row.error("a cell is empty: fill it in, or delete the line")
        if len(row.fields) not in widths:
            raise row.error(
                f"it has {len(row.fields)} values, where the other lines have {width}: "
                "complete it, or delete it"
            )
        return row


def _separator(line: str) -> str | None:
    found = next((separator for separator in _SEPARATORS if separator in line), None)
    # Among spaces, commas with a digit on each side are decimal marks.
    is_spaced = found == "," and re.search(r"[0-9]\s+[-+0-9]", line)
    return None if is_spaced else found


def whole_lines(path: Path, blocks: Iterator[str]) -> Iterator[str]:
    """Drop a last line that a power cut ended early: it lacks the form that the others share."""
    before = ""
    for text in blocks:
        whole, _, last = text.rpartition("\n")
        if last[:1].isdigit() and _is_cut(last, (before + whole).rstrip("\n")):
            _log.warning("%s: ignoring the last line, which is cut short", path)
            text = text.removesuffix(last)
        before = text
        yield text


def _is_cut(last: str, before: str) -> bool:
    lines = before.rsplit("\n", _LINES_COMPARED)[-_LINES_COMPARED:]
    forms = {_form(line) for line in lines if line[:1].isdigit()}
    form = _form(last.rstrip("-"))
    if len(forms) == 1:
        return form not in forms and forms.pop().startswith(form)
    # Where the digits vary, only a long row's missing values tell.
    return len(forms) > 1 and form.count("9") < min(each.count("9") for each in forms) > 3


def _form(line: str) -> str:
    """A line with its values blanked, and only the lengths of their fractions kept."""
    bare = _LAST_SEPARATORS.sub(r"\1", without_comments(line).strip())
    return _FIGURES.sub(lambda n: "9" + re.sub("[0-9]", "0", n[2] or ""), bare)


def line_error(path: Path, line: int, problem: str) -> InputError:
    return Row(path, int(line), []).error(problem)
