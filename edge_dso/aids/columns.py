"""Which of a table's columns holds an aid's readings, and in what unit."""

import re
from typing import NamedTuple

import numpy as np

from edge_dso.aids.kinds import PRESSURE, RANGE, Aid
from edge_dso.errors import InputError
from edge_dso.files.clock import named_time_column
from edge_dso.files.table import Table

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
    "diff\\w*|alt\\w*|temp\\w*|sea|qnh|setpoint|sp"
)
_WHICH_SENSOR = r"(.* )?(instance|i|id|orient\w*)"
_MOST_SENSORS = 8


class Layout(NamedTuple):
    time: int
    value: int
    to_si: float | None
    """None where the header states no unit."""
    limits: list[int]
    """The columns of the least and the most that a range finder can read, or none."""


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
    limits = [table.find(rf"(.* )?{end} (range|dist\w*)( .*)?") for end in ("min", "max")]
    found = [column for column in limits if column is not None]
    return Layout(time, value, _factor(table, value, aid), found if len(found) == 2 else [])


def _named(table: Table, aid: Aid, time: int) -> int | None:
    for names in (*_NAMES[aid], aid.unit):
        pattern = rf"(?!.*\b({_NO_READING})\b)(.* )?({names})\d?( .*)?"
        if (column := table.find(pattern, unless=[time])) is not None:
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
