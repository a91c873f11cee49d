"""Which columns of a table hold the time, the gyro and the accelerometer."""

import logging
import re
from collections.abc import Sequence
from typing import NamedTuple

from edge_dso.files.clock import named_time_column
from edge_dso.files.table import Table
from edge_dso.imu.units import ACCEL_UNITS, GYRO_UNITS

_log = logging.getLogger(__name__)

_HEADER = "# time wx wy wz ax ay az"
_TURNS = ("roll", "pitch", "yaw")
_GYRO_STEMS = r"gyro?\d?|gyroscope"
_ACCEL_STEMS = r"acc\d?|accel\d?|accelerometer|acceleration"
_NO_MEASUREMENT = (
    r"cov|var|std|bias|offset|delta|integral|clip|drift|setpoint|"
    r"\b(sp|cmd|command\w*|target|des|desired|err|error)\b"
)
_SELDOM_A_MEASUREMENT = r"\b(ref|mag\w*)\b"


class Sensor(NamedTuple):
    name: str
    units: dict[str, float]
    patterns: Sequence[str]
    """Of its columns' names, the surest first."""


def _patterns(others: str, *stems: str) -> list[str]:
    form = rf"(?!.*({_NO_MEASUREMENT}|{others}))(.* )?((%s)(( .*)? )?@|@ ?(%s))( .*)?"
    return [form % (stem, stem) for stem in (*stems, "|".join(stems))]


GYRO = Sensor(
    "gyro",
    GYRO_UNITS,
    _patterns(
        rf"acc|grav|\bangle\b|{_SELDOM_A_MEASUREMENT}",
        _GYRO_STEMS,
        "omega|angular|ang ?vel|rotation ?rate",
        "w",
        "rate|rates|(?<=roll)speed|(?<=pitch)speed|(?<=yaw)speed",
        "g",
    )
    + _patterns("acc|grav", _GYRO_STEMS),
)
ACCEL = Sensor(
    "accelerometer",
    ACCEL_UNITS,
    # Phones call it linear once gravity is taken out, but ROS does so with gravity left in.
    _patterns(rf"\bang|gyr|\blin|user|free|^gravity acc|{_SELDOM_A_MEASUREMENT}", _ACCEL_STEMS, "a")
    + _patterns(
        rf"\bang|gyr|^gravity acc|{_SELDOM_A_MEASUREMENT}",
        "acc|accel|accelerometer|acceleration|a",
        "alpha",
    )
    + _patterns(r"\bang|gyr", _ACCEL_STEMS),
)


def whole_layout(table: Table) -> tuple[int, list[int], list[int]]:
    """The columns of the time, the gyro and the accelerometer."""
    time, gyro, accel = named_time_column(table), _named(table, GYRO), _named(table, ACCEL)
    if gyro and accel and (time or 0) not in gyro + accel:
        return time or 0, gyro, accel
    if table.width != 7:
        raise table.error(_what_lacks(table, gyro, accel))
    usual = 0, [1, 2, 3], [4, 5, 6]
    found = None if time is None else [time], gyro, accel
    is_contradicted = any(
        columns and sorted(columns) != place
        for columns, place in zip(found, ([0], *usual[1:]), strict=True)
    )
    if is_contradicted and table.may_be_prose:
        return usual
    if is_contradicted:
        raise table.error(f"the header is not understood: name the columns as in `{_HEADER}`")
    return 0, gyro or _by_place(table, usual[1], GYRO), accel or _by_place(table, usual[2], ACCEL)


def half_layout(table: Table, sensor: Sensor) -> tuple[int, list[int]]:
    """The columns of the time and of the one sensor that a file is for."""
    time = named_time_column(table) or 0
    plain = rf"(?!.*({_NO_MEASUREMENT}|{_SELDOM_A_MEASUREMENT}))(.* )?@( .*)?"
    if columns := _named(table, sensor):
        return time, columns
    columns, other = table.find_axes(plain), ACCEL if sensor is GYRO else GYRO
    if (others := _named(table, other)) and (others == columns or table.width == 4):
        _log.warning(
            "%s is taken for the %s, but names the %s", table.path, sensor.name, other.name
        )
    if columns:
        return time, columns
    if table.width != 4:
        raise table.error(
            f"there are {table.width} columns, and no header that names the {sensor.name}'s: "
            "name each column in a first line, as in `# time x y z`"
        )
    return time, _by_place(table, [column for column in range(4) if column != time], sensor)


def _named(table: Table, sensor: Sensor) -> list[int] | None:
    spellings = ("xyz", "012", _TURNS) if sensor is GYRO else ("xyz", "012")
    for pattern in sensor.patterns:
        for axes in spellings:
            if columns := table.find_axes(pattern, axes):
                if table.find_axes(pattern, axes, unless=columns):
                    _log.warning(
                        "%s has more than one %s: the first is taken, at %r",
                        *(table.path, sensor.name, table.headings[columns[0]].name),
                    )
                return columns
    return None


def _by_place(table: Table, columns: list[int], sensor: Sensor) -> list[int]:
    """Under names that are not understood, but that may still show the order of the axes."""
    if len(table.headings) <= max(columns):
        return columns
    others = [column for column in range(table.width) if column not in columns]
    by_axis = table.find_axes(r".*@( .*)?", "xyz", others)
    ordered = by_axis or table.find_axes(".*@.*", _TURNS, others) or columns
    names = [table.headings[column].name for column in ordered]
    if not table.may_be_prose and not re.fullmatch("xyz|123|234|456|567", "".join(names)):
        _log.warning(
            "%s: the columns %s are taken for the %s's x, y and z",
            *(table.path, ", ".join(map(repr, names)), sensor.name),
        )
    return ordered


def _what_lacks(table: Table, gyro: list[int] | None, accel: list[int] | None) -> str:
    if bool(gyro) != bool(accel) or table.width == 4:
        lacking = ACCEL.name if gyro else GYRO.name if accel else "second sensor"
        return (
            f"there are {table.width} columns, and no header that names the {lacking}'s: give "
            f"both sensors, as in `{_HEADER}`, or one each in gyro.csv and accel.csv"
        )
    return (
        f"there are {table.width} columns, and no header that names the gyro's and the "
        f"accelerometer's: name each column in a first line, as in `{_HEADER}`"
    )
