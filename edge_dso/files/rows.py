"""Rows of numbers, however they are separated, quoted, commented and spaced."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from edge_dso.errors import InputError

NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
NS_PER_SECOND = 10**9
SPREADSHEET_ERROR = r"#N/A|#DIV/0!|#VALUE!|#REF!|#NUM!|#NAME\?"

_SURELY_NANOSECONDS = 10**17  # a date in nanoseconds can be nothing else
_LINE = re.compile(r"^.*$", re.MULTILINE)
_COMMENT = re.compile(
    rf"(?:(?<![,;])(?!(?:{SPREADSHEET_ERROR})(?:[\t,;]|$))#|//|^[ \t]*%).*", re.MULTILINE
)
_PUNCTUATION = re.compile(r"""[,;|"'\[\]]""")
_WRAPPING = re.compile(r"""["'\[\]]""")
_CELL = re.compile(r'"[^"]*"|[^\s;|"]+')
_DECIMAL_POINT = re.compile(r"[0-9]\.[0-9]")
DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+(?:\.[0-9]*)?|(?:\.[0-9]{3})+,[0-9]+)")
_EMPTY_CELL = re.compile(r"[,;|]\s*[,;|]")


class Row(NamedTuple):
    path: Path
    line: int
    fields: list[str]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {problem}")

    @property
    def is_heading(self) -> bool:
        """Whether this is a title or a row of column names, and not data."""
        first = self.fields[0].lower()
        if first[0].isdigit() or first.lstrip("+-") in ("nan", "inf"):
            return False
        return not NUMBER.fullmatch(first) and not NUMBER.fullmatch(self.fields[-1])

    def cell(self, column: int) -> str:
        """Those past the row's end are empty."""
        return self.fields[column] if column < len(self.fields) else ""

    def number(self, column: int) -> float:
        value = float(self._numeral(column))
        if not math.isfinite(value):
            raise self.error(f"{self.fields[column][:40]} is too large: correct it")
        return value

    def numbers(self, start: int = 0) -> list[float]:
        return [self.number(column) for column in range(start, len(self.fields))]

    def time_ns(self, column: int, unit_ns: int = NS_PER_SECOND) -> int:
        if (time_ns := exact_ns(self._numeral(column), unit_ns)) is None:
            raise self.error(f"{self.fields[column][:40]} is too large a time: write seconds")
        return time_ns

    def _numeral(self, column: int) -> str:
        field = self.fields[column]
        if not NUMBER.fullmatch(field):
            raise self.error(f"{field[:40]!r} is not a number: correct it, or comment with #")
        return field


def exact_ns(numeral: str, unit_ns: int) -> int | None:
    """A time, or None if it is too large. A float would lose the nanoseconds of a date."""
    value = Decimal(numeral)
    time_ns = round(value if abs(value) >= _SURELY_NANOSECONDS else value * unit_ns)
    return time_ns if abs(time_ns) < 2**63 else None


def rows(path: Path, text: str) -> Iterator[Row]:
    """The rows of `text`, read from `path`, that hold something."""
    text = without_comments(text)
    has_points = has_decimal_points(text)
    if not has_points and is_decimal_column(text):
        text = text.replace(",", ".")
    for number, line in enumerate(_LINE.finditer(text), 1):
        row = split_row(path, number, line.group(), has_points)
        if row.fields and has_empty_cell(line.group()):
            raise row.error("a cell is empty: fill it in, or delete the line")
        if row.fields:
            yield row


def split_row(path: Path, number: int, line: str, has_points: bool) -> Row:
    """The cells that hold something, whatever stands between them."""
    row = Row(path, number, line.split())
    if _PUNCTUATION.search(line):
        return row._replace(fields=_split(row, line.strip(" \t,;|"), has_points))
    return row


def without_comments(text: str) -> str:
    return _COMMENT.sub("", text) if any(mark in text for mark in "#/%") else text


def has_decimal_points(text: str) -> bool:
    return "." in text and bool(_DECIMAL_POINT.search(text))


def has_empty_cell(line: str) -> bool:
    return bool(_EMPTY_CELL.search(line.strip(" \t,;|")))


def data_rows(path: Path, text: str) -> Iterator[Row]:
    """The rows after any title and header."""
    started = False
    for row in rows(path, text):
        started = started or not row.is_heading
        if started:
            yield row


def is_decimal_column(text: str) -> bool:
    """Lines such as 0,25 and 0,5 are single numbers: a column of ids would not repeat."""
    repeats, previous = False, None
    for line in _LINE.finditer(text):
        content = line.group().strip()
        if DECIMAL_COMMA.fullmatch(content):
            whole = content.partition(",")[0]
            repeats, previous = repeats or whole == previous, whole
        elif content[:1].isdigit() and not content.isdigit():
            return False
    return repeats


def _split(row: Row, content: str, has_points: bool) -> list[str]:
    """A comma is a decimal mark only where something else separates, and the file has no points."""
    cells = _CELL.findall(content)
    if len(cells) > 1 or '"' in content:
        cells = [_WRAPPING.sub("", cell).strip() for cell in cells if cell != ","]
        for index, cell in enumerate(cells):
            if not has_points and DECIMAL_COMMA.fullmatch(cell):
                cells[index] = cell.replace(",", ".")
            elif _GROUPED.fullmatch(cell) or DECIMAL_COMMA.fullmatch(cell):
                raise row.error(
                    f"the comma in {cell[:40]} may mark decimals, thousands or a new number: "
                    "write decimals with a point, and put spaces between numbers"
                )
    return _WRAPPING.sub("", " ".join(cells)).replace(",", " ").split()
