"""The names and units of a table's columns, from the lines above its first row."""

import re
from typing import NamedTuple

_MOST_LINES_ABOVE = 8
_MARKS = "#%/ \t"
_LEAD_IN = re.compile(r"^(?:format|columns?|fields?|header)\s*[:=]\s*", re.IGNORECASE)
_SPACE_BETWEEN_NAMES = re.compile(r"\s+(?![\s(\[])(?![^(\[]*[)\]])")  # a unit stays with its name
_UNIT = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_BARE_UNIT = re.compile(r"[(\[].*[)\]]|[mun\N{MICRO SIGN}]?s|m|-?|\w+/[\w^/]+", re.IGNORECASE)
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z]{2})(?=[A-Z])")


class Heading(NamedTuple):
    name: str
    """Lower-case words between single spaces: `w_RS_S_x [rad/s]` is `w rs s x`."""
    unit: str
    """What stood in brackets, in lower case."""


class Header(NamedTuple):
    headings: list[Heading]
    may_be_prose: bool
    """A comment whose words only happen to be as many as the columns looks the same."""


def find_header(above: list[str], widths: list[int]) -> Header | None:
    """The nearest line that has one of `widths`, or else the nearest if it names the first few."""
    lines = [line for line in above if re.search(r"[^\W\d_]", line)][-_MOST_LINES_ABOVE:][::-1]
    for index, line in enumerate(lines):
        for width in widths:
            if cells := _cells(line, width):
                is_units = all(_BARE_UNIT.fullmatch(cell) for cell in cells)
                names = is_units and index + 1 < len(lines) and _cells(lines[index + 1], width)
                if names:
                    pairs = zip(names, cells, strict=True)
                    cells = [f"{name} [{unit.strip('()[]')}]" for name, unit in pairs]
                if not _is_title(cells) or index + 1 == len(lines):
                    return _header(line, cells)
                return find_header(lines[:index:-1], [width]) or _header(line, cells)
    cells = min(_splits(lines[0]), key=lambda cells: len(cells) < 2) if lines else []
    return _header(lines[0], cells) if 1 < len(cells) < widths[0] else None


def _is_title(cells: list[str]) -> bool:
    """Every table here has a time, so a line without one may be a remark under the header."""
    return not re.search(r"time|stamp|\b(t|ts|s|sec\w*|[mun]s)\b", " ".join(cells).lower())


def _cells(line: str, width: int) -> list[str] | None:
    return next((cells for cells in _splits(line) if len(cells) == width), None)


def _splits(line: str) -> list[list[str]]:
    """Each way in which the line may be meant."""
    words = _LEAD_IN.sub("", line.lstrip("#%/ "))
    trimmed = words.strip(",;| \t")
    splits = [
        re.split("[,;|\t]", trimmed),
        re.split("[,;|\t]", words.rstrip(",;| \t")),  # pandas leaves its index unnamed
        re.split(r"\s*[,;|\t]\s*|\s{2,}", trimmed),
        _SPACE_BETWEEN_NAMES.split(trimmed),
    ]
    return [[cell.strip(" \"'") for cell in cells] for cells in splits]


def _header(line: str, cells: list[str]) -> Header:
    words = line.strip(_MARKS)
    is_comment = not line.lstrip().startswith(words)
    is_separated = len(cells) == 1 or bool(re.search("[,;|\t]", words))
    return Header([_heading(cell) for cell in cells], is_comment and not is_separated)


def _heading(cell: str) -> Heading:
    unit = next((found for found in _UNIT.finditer(cell) if not found[1].isdigit()), None)
    name = cell.replace(unit[0], " ") if unit and unit[0] != cell else cell
    return Heading(_WORD_BREAK.sub(" ", name).lower().strip(), unit[1].lower() if unit else "")
