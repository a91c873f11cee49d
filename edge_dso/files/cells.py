"""Cutting a table's text into cells, a block of lines at a time."""

import csv
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from edge_dso.errors import InputError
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
_SPACE_IN_DATE = re.compile(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:\d\d)")
_FIGURES = re.compile(r"-?([0-9]+)(\.[0-9]*)?")
_LAST_SEPARATORS = re.compile(r"(\.[0-9]+\"?)[,;| ]+$")
_LINES_COMPARED = 20
_LONGEST_ROW = 4096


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

    def rows(self, lines: list[str], first_line: int, width: int, widths: range) -> list[Row]:
        """Of clean lines. Rows are `width` cells long as a rule, and may have any of `widths`."""
        rows = (self._row(*line, width, widths) for line in enumerate(lines, first_line))
        return [row for row in rows if row.fields]

    def plainly(self, text: str) -> tuple[str, str | None]:
        """Clean text with points for decimal commas, and what separates its cells."""
        separator = _separator(text[:_LONGEST_ROW].lstrip().partition("\n")[0])
        if separator != "," and "," in text and not (self.has_points or has_decimal_points(text)):
            text = text.replace(",", ".")
        return text, None if separator == "\t" else separator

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
