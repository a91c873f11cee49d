"""Files that list frames with their times: times.txt, EuRoC's data.csv, rgb.txt, a .pts file."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.clock import clock_in, is_date, named_time_column, stated_unit_ns
from edge_dso.files.rows import NS_PER_SECOND
from edge_dso.files.table import Clock, Columns, Table
from edge_dso.files.text import MEGABYTE

_log = logging.getLogger(__name__)

MOST_BYTES = 256 * MEGABYTE

_MILLISECOND_NS = 1_000_000
_MATROSKA_TIMECODES = re.compile(r"time(code|stamp) format v2", re.IGNORECASE)
_EXPOSURE = r".*\b(exp|shutter).*"
_FILE = r".*\b(file|path|name).*|image|img"
_ID = r".*\b(id|idx|index|frame|image|img|no|nr|num|seq|count).*"
_SURELY_NO_EXPOSURE = r".*(gain|iso|temp|lux|focus|fps|rate|delta|stamp).*"

NamesImages = Callable[[list[str]], bool]


@dataclass(frozen=True, eq=False)
class Entries:
    names: list[str] | None
    times_ns: NDArray[np.int64]
    exposures_us: NDArray[np.float64]
    """Zero where unknown."""


class _Roles(NamedTuple):
    time: int
    name: int | None = None
    exposure: int | None = None


def read_entries(
    path: Path,
    names_images: NamesImages = lambda _: False,
    steps_s: tuple[float, float] | None = None,
) -> Entries:
    """`names_images` tells ids that look like times from times. For `steps_s`, see `clock_in`."""
    table = Table(path, MOST_BYTES)
    if not table.width:
        raise InputError(f"{path} has no times: write a line 'id seconds' for each frame")
    guessed = _roles_by_values(table, names_images)
    roles = _roles_by_header(table, guessed)
    if roles is None and guessed is not None and guessed.exposure is None and table.width == 2:
        roles = guessed._replace(exposure=2)  # a few lines may have one
    roles = roles or guessed
    if roles is None:
        raise table.error(
            f"it has {table.width} columns, where these are expected: name, time, exposure. "
            "Correct it, or name the columns in a header"
        )
    exposure = [] if roles.exposure is None else [roles.exposure]
    is_last_optional = roles.exposure is not None and roles.exposure >= table.width - 1
    columns = table.read(
        _clock(table, roles.time, steps_s),
        exposure,
        word=roles.name,
        may_lack=exposure,
        widths=range(exposure[0], exposure[0] + 2) if is_last_optional else None,
    )
    exposures_us = np.zeros(len(columns.lines))
    if exposure:
        unit_ns = stated_unit_ns(table, exposure[0]) or _MILLISECOND_NS
        exposures_us = _checked_exposures(columns) * unit_ns / 1000
    return Entries(None if roles.name is None else columns.words, columns.times_ns, exposures_us)


def _clock(table: Table, column: int, steps_s: tuple[float, float] | None) -> Clock:
    if any(map(_MATROSKA_TIMECODES.search, table.above)):  # as rpicam-vid --save-pts writes
        return Clock(column, _MILLISECOND_NS)
    is_euroc = table.path.suffix.lower() == ".csv"
    return clock_in(table, column, 1 if is_euroc else NS_PER_SECOND, steps_s)


def _roles_by_header(table: Table, guessed: _Roles | None) -> _Roles | None:
    time = named_time_column(table)
    if time is None:
        return None
    exposure = table.find(_EXPOSURE)
    names = (table.find(pattern, unless=(time, exposure)) for pattern in (_FILE, _ID))
    roles = _Roles(time, next((name for name in names if name is not None), None), exposure)
    known = {*roles} - {None}
    if len(known) < table.width and (table.may_be_prose or len(known) == 1):
        # Too few words were understood to go by them alone.
        if guessed and guessed.time == time:
            is_other = table.find(_SURELY_NO_EXPOSURE, unless=(time,)) == guessed.exposure
            roles = guessed._replace(exposure=None) if is_other else guessed
        elif table.may_be_prose and (guessed or not _rises(table.sample(time))):
            return None
    for column, heading in enumerate(table.headings):
        if column not in roles and not re.fullmatch(rf"{_ID}|.*(time|stamp|sec).*|", heading.name):
            _log.warning("%s: ignoring the column %r", table.path, heading.name)
    return roles


def _roles_by_values(table: Table, names_images: NamesImages) -> _Roles | None:
    """The usual order, unless the values cannot be that and fit another."""
    if table.width not in (2, 3):
        return _Roles(0) if table.width == 1 else None
    samples = [table.sample(column) for column in range(table.width)]
    order = np.argsort(samples[0], kind="stable")  # a spreadsheet may have sorted the lines
    samples = [sample[order] for sample in samples]
    time = _time_column(samples, names_images(table.sample_words(0)))
    if time is None:
        time = 0 if table.path.suffix.lower() == ".csv" and not _counts(samples[0]) else 1
    others = [column for column in range(table.width) if column != time]
    words = [column for column in others if np.isnan(samples[column]).all()]
    if words and any(table.sample_words(words[0])):
        name: int | None = words[0]
    elif time > 0:
        name = 0
    else:
        ids = (at for at in others if _rises(samples[at]) and _is_whole(samples[at]))
        name = next((at for at in others if names_images(table.sample_words(at))), next(ids, None))
    rest = [at for at in others if at != name and not (name and _counts(samples[at]))]
    return _Roles(time, name, rest[0] if rest else None) if len(rest) < 2 else None


def _time_column(samples: list[NDArray[np.float64]], first_names_images: bool) -> int | None:
    """The column that the values show to be the time, if they do."""
    first, second, last = samples[0], samples[1], samples[-1]
    second_may_be = _rises(second) and not _counts(second)
    if len(samples) == 3 and _rises(last) and is_date(last) and not any(map(is_date, samples[:2])):
        return 2
    if second_may_be and (first_names_images or is_date(second)):
        return 1
    if _rises(first) and (is_date(first) or not _is_whole(first)):
        return 0
    if _rises(first) and not _counts(first) and not first_names_images and not second_may_be:
        return 0
    if len(samples) == 3 and _rises(last) and not _counts(last):
        steps = np.diff(last)
        is_steady = np.mean(np.abs(steps - np.median(steps)) < np.median(steps) / 2) > 0.7
        if is_steady and not _rises(second) and not np.any(second <= 0):
            return 2
    return 1 if second_may_be else None


def _rises(values: NDArray[np.float64]) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) > 1 and bool(np.mean(steps > 0) > 0.8)


def _is_whole(values: NDArray[np.float64]) -> bool:
    return bool(np.mean(values % 1 > 0) < 0.25)


def _counts(values: NDArray[np.float64]) -> bool:
    """Whether these are frame numbers."""
    if not _rises(values) or not _is_whole(values) or is_date(values):
        return False
    return bool(np.nanmin(np.abs(np.diff(values[np.isfinite(values)]) - 1)) == 0)


def _checked_exposures(columns: Columns) -> NDArray[np.float64]:
    exposures = columns.values[:, 0]
    if np.any(exposures < 0):
        row = int(np.argmax(exposures < 0))
        raise columns.error(row, "the exposure is negative: write 0 where it is unknown")
    # Between spaces an empty cell leaves no trace, and the exposure moves up into the time's place.
    lacks, times_ns = np.isnan(exposures), columns.times_ns.astype(np.float64)
    if 0 < lacks.sum() < len(lacks) - 1:
        rows, step_ns = np.arange(len(lacks)), abs(np.median(np.diff(times_ns[~lacks])))
        nearest = np.searchsorted(rows[~lacks], rows).clip(max=(~lacks).sum() - 1)
        away = np.abs(rows - rows[~lacks][nearest])
        strays = lacks & (np.abs(times_ns - times_ns[~lacks][nearest]) > (2 * away + 3) * step_ns)
        if strays.any() and lacks.sum() < len(lacks) / 2:
            raise columns.error(
                int(strays.argmax()),
                "a value is missing, and the time is far from its neighbours': fill it in",
            )
    return np.nan_to_num(exposures)
