"""Which of a table's columns holds an aid's readings, and in what unit."""

import logging
import re
from typing import NamedTuple

import numpy as np

from edge_dso.aids.kinds import PRESSURE, RANGE, Aid
from edge_dso.errors import InputError
from edge_dso.files.clock import named_time_column
from edge_dso.files.table import Table

_log = logging.getLogger(__name__)

UNITS = {
    RANGE: {
        "m|met(er|re)s?": 1.0,
        "dm": 0.1,
        "cm|centimet(er|re)s?": 0.01,
        "mm|millimet(er|re)s?": 0.001,
        "ft|feet|foot": 0.3048,
        "in|inch(es)?": 0.0254,
    },
    PRESSURE: {
        "pa|pascals?|n/m(\\^?2|\N{SUPERSCRIPT TWO})": 1.0,
        "h ?pa|hectopascals?|mb|m ?bars?|millibars?": 100.0,
        "k ?pa|kilopascals?": 1000.0,
        "bars?": 1e5,
        "atm": 101325.0,
        "psia?": 6894.757,
        "mm ?hg|torr": 133.3224,
        "in ?hg": 3386.389,
    },
}
# Best first.
_NAMES = {
    RANGE: ("range|ranges|distance|dist|rng", "lidar|sonar|tof|rangefinder|height|agl"),
    PRESSURE: ("pressure|press|pres", "baro|barometer|p"),
}
_NO_READING = (
    "min\\w*|max\\w*|var\\w*|cov\\w*|std\\w*|sigma|err\\w*|rate|status|quality|valid|id|"
    "diff\\w*|alt\\w*|temp\\w*|sea|qnh|setpoint|sp|mode|type|count|strength|dynamic|msl"
)
_WHICH_SENSOR = r"(.* )?(instance|i|id|orient\w*)"
_MOST_SENSORS = 8


class Layout(NamedTuple):
    time: int
    value: int
    to_si: float | None
    """None where the header states no unit."""
    limits: dict[int, float]
    """The columns of the least and the most that a range finder can read, or none.

    Each has its factor to the unit of the readings.
    """


def layout_of(table: Table, aid: Aid) -> Layout:
    time = named_time_column(table) or 0
    if table.may_be_prose and table.width == 2 and (np.diff(table.sample(0)) > 0).all():
        time = 0  # even under a remark such as `# lidar timestamps`
    value = _named(table, aid, time)
    if value is None and table.width == 2:
        value = 1 - time
    if value is None:
        raise table.error(
            f"there {'is 1 column' if table.width == 1 else f'are {table.width} columns'}, and no "
            f"header that names the {aid.name}: write `seconds {aid.unit}` on each line, or name "
            f"each column in a first line, with `time` and `{aid.name}` among them"
        )
    _refuse_several_sensors(table)
    to_si = _factor(table, value, aid)
    return Layout(time, value, to_si, _limits(table, to_si) if aid is RANGE else {})


def _limits(table: Table, to_si: float | None) -> dict[int, float]:
    limits = {}
    for end in ("min", "max"):
        column = table.find(rf"(.* )?({end} (range|dist\w*)|(range|dist\w*) {end})( .*)?")
        if column is None:
            return {}
        limits[column] = (_factor(table, column, RANGE) or to_si) / to_si if to_si else 1.0
    return limits


def _named(table: Table, aid: Aid, time: int) -> int | None:
    """A name that has nothing but a unit with it goes before one such as `ground_pressure`."""
    units = "|".join(UNITS[aid])
    for names in (*_NAMES[aid], aid.unit):
        bare = rf"({names})\d?( in)?( ({units}))?"
        for pattern in (bare, rf"(?!.*\b({_NO_READING})\b)(.* )?({names})\d?( .*)?"):
            if (column := table.find(pattern, unless=[time])) is None:
                continue
            if table.find(pattern, unless=[time, column]) is not None:
                _log.warning(
                    "%s has more than one %s: the first is taken, at %r",
                    *(table.path, aid.name, table.headings[column].name),
                )
            return column
    return None


def _factor(table: Table, column: int, aid: Aid) -> float | None:
    if column >= len(table.headings):
        return None
    name, unit = table.headings[column]
    words = name.split()
    for spelling in (unit, " ".join(words[-2:]), *words[::-1]):
        for pattern, factor in UNITS[aid].items():
            if re.fullmatch(pattern, spelling):
                return factor
        if unit.strip("-"):
            raise InputError(
                f"{table.path}: [{unit}] is not a known unit of {aid.name}: give the "
                f"{aid.sensor}'s own readings in {aid.unit}, under `# seconds {aid.unit}`"
            )
    return None


def _refuse_several_sensors(table: Table) -> None:
    """Autopilots log all of a kind in one table. A counter, unlike a sensor, never comes twice."""
    for column, heading in enumerate(table.headings):
        if re.fullmatch(_WHICH_SENSOR, heading.name):
            cells = table.sample_words(column)
            if 1 < len(np.unique(cells)) <= min(_MOST_SENSORS, len(cells) // 2):
                raise InputError(
                    f"{table.path} holds several sensors, which its column {heading.name!r} tells "
                    "apart: keep only the lines of one"
                )
