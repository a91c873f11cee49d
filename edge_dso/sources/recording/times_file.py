"""The rows of times.txt, and of EuRoC's data.csv."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from edge_dso.errors import InputError
from edge_dso.files.table import NS_PER_SECOND, Row, data_rows, header_above
from edge_dso.files.text import MEGABYTE, read_text

log = logging.getLogger(__name__)

MOST_BYTES = 64 * MEGABYTE

_UNITS_NS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), NS_PER_SECOND),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1_000_000),
    **dict.fromkeys(("us", "\N{MICRO SIGN}s", "usec", "microseconds"), 1000),
    **dict.fromkeys(("ns", "nsec", "nanoseconds"), 1),
}
_ROLES = {
    **dict.fromkeys(
        ("id", "index", "frame", "frameid", "filename", "file", "image", "name"), "name"
    ),
    **dict.fromkeys(("t", "time", "times", "timestamp", "stamp"), "time"),
    **dict.fromkeys(("exposure", "exposuretime", "shutter"), "exposure"),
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
        roles = self.roles[: len(row.fields)]
        if len(row.fields) > len(roles) or self.roles[len(roles) :] not in ((), ("exposure",)):
            raise row.error(
                f"it has {len(row.fields)} values: write the columns {' '.join(self.roles)}"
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
    return map((_columns_in_header(first, text, usual)).entry, data_rows(path, text))


def _columns_in_header(first: Row, text: str, usual: Columns) -> Columns:
    """The order and units that the last line above the data names, if it names every column."""
    header = header_above(first, text).lower()
    roles: list[str] = []
    units = {"time": usual.time_unit_ns, "exposure": usual.exposure_unit_ns}
    for before, word in re.findall(r"([\W_]*)([^\W_]+)", header):
        joined = bool(roles) and before in ("_", " ", "-")
        if word in _UNITS_NS and roles and roles[-1] in units and not re.search("[,;\t]", before):
            units[roles[-1]] = _UNITS_NS[word]
            continue
        role = "time" if word in _UNITS_NS else _ROLES.get(word)
        # "frame id" and "exposure time" each name one column.
        if role and not (joined and role in roles):
            roles.append(role)
        if word in _UNITS_NS:
            units["time"] = _UNITS_NS[word]
    if len(set(roles)) == len(roles) == len(first.fields) and "time" in roles:
        return Columns(tuple(roles), units["time"], units["exposure"])
    return usual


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
    log.warning("%s: ignoring the last line, which is cut short", path)
    return whole


def _form(line: str) -> str:
    """A line with its values blanked, and only the lengths of their fractions kept."""
    return re.sub(r"(\.?)([0-9]+)", lambda n: "." + "0" * len(n[2]) if n[1] else "9", line.strip())
