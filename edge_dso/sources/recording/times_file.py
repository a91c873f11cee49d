"""The rows of times.txt, and of EuRoC's data.csv."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from edge_dso.errors import InputError
from edge_dso.files.rows import NS_PER_SECOND, Row, data_rows, header_above
from edge_dso.files.text import MEGABYTE, read_text

_log = logging.getLogger(__name__)

MOST_BYTES = 64 * MEGABYTE

_UNITS_NS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), NS_PER_SECOND),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1_000_000),
    **dict.fromkeys(("us", "\N{MICRO SIGN}s", "usec", "microseconds"), 1000),
    **dict.fromkeys(("ns", "nsec", "nanoseconds"), 1),
}
# What a column's name says that it holds. The first match counts: "exposure time" is no time.
_ROLES = {
    "exposure": re.compile(r"\b(exp|shutter)"),
    "time": re.compile(r"time|stamp|^(t|ts|s|secs?|seconds|ns|ms)\b"),
    "name": re.compile(r"\b(id|idx|index|frame|file|image|img|name|no|nr|num|seq)"),
}


class Entry(NamedTuple):
    name: str | None
    time_ns: int
    exposure_us: float
    """Zero when unknown."""


@dataclass(frozen=True)
class Columns:
    roles: tuple[str, ...]
    time_unit_ns: int = NS_PER_SECOND
    exposure_unit_ns: int = 1_000_000

    def entry(self, row: Row) -> Entry:
        roles, missing = self.roles[: len(row.fields)], self.roles[len(row.fields) :]
        if len(row.fields) > len(roles) or "time" in missing or "name" in missing:
            raise row.error(
                f"it has {len(row.fields)} columns, where these are expected: "
                f"{', '.join(self.roles)}. Correct it, or name the columns in a header"
            )
        exposure = row.number(roles.index("exposure")) if "exposure" in roles else 0.0
        if exposure < 0:
            raise row.error("the exposure is negative: write 0 where it is unknown")
        return Entry(
            row.fields[roles.index("name")] if "name" in roles else None,
            row.time_ns(roles.index("time"), self.time_unit_ns),
            exposure * self.exposure_unit_ns / 1000,
        )


_MONO_VO = Columns(("name", "time", "exposure"))
_KITTI = Columns(("time",))
_EUROC = Columns(("time", "name"), time_unit_ns=1)


def read_entries(path: Path) -> Iterator[Entry]:
    text = _without_cut_line(path, read_text(path, MOST_BYTES))
    first = next(data_rows(path, text), None)
    if first is None:
        raise InputError(f"{path} has no times: write a line 'id seconds' for each frame")
    usual = _EUROC if path.suffix.lower() == ".csv" else _MONO_VO if first.fields[1:] else _KITTI
    columns = _named_columns(first, header_above(first, text), usual) or usual
    return map(columns.entry, data_rows(path, text))


def _named_columns(first: Row, header: str, usual: Columns) -> Columns | None:
    """The order and the units that a header gives, if it is one."""
    words = header.strip("#%/,;| \t")
    cells, may_be_prose = re.split("[,;|\t]", words), False
    if len(cells) != len(first.fields):
        # A unit in brackets stays with its name.
        cells, may_be_prose = re.split(r"\s+(?![\s(\[])", words), not header.startswith(words)
    names = [re.sub(r"[\W_]+", " ", cell.lower()).strip() for cell in cells]
    roles = [_role(name) for name in names]
    known = [role for role in roles if role != "other"]
    fewest_known = len(roles) if may_be_prose else min(2, len(roles))
    is_header = len(roles) == len(first.fields) and len(known) >= fewest_known
    if not is_header or "time" not in known or len(set(known)) < len(known):
        return None
    units = {"time": usual.time_unit_ns, "exposure": usual.exposure_unit_ns}
    for role, name in zip(roles, names, strict=True):
        if role == "other":
            _log.warning("%s: ignoring the column %r", first.path, name)
        elif unit_ns := _UNITS_NS.get(name.rpartition(" ")[2]):
            units[role] = unit_ns
    return Columns(tuple(roles), units["time"], units["exposure"])


def _role(column_name: str) -> str:
    return next((role for role, words in _ROLES.items() if words.search(column_name)), "other")


def _without_cut_line(path: Path, text: str) -> str:
    """Drop a last line that a power cut ended early: it lacks the form that the others share."""
    whole, _, last = text.rpartition("\n")
    before = whole.rsplit("\n", 20)[-20:]
    forms = {_form(line) for line in before if line[:1].isdigit()}
    if len(forms) != 1 or not last[:1].isdigit():
        return text
    form = forms.pop()
    if _form(last) == form or not form.startswith(_form(last)):
        return text
    _log.warning("%s: ignoring the last line, which is cut short", path)
    return whole


def _form(line: str) -> str:
    """A line with its values blanked, and only the lengths of their fractions kept."""
    return re.sub(r"(\.?)([0-9]+)", lambda n: "." + "0" * len(n[2]) if n[1] else "9", line.strip())
