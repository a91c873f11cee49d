"""Which columns of a trajectory file hold what: by their names, or else by their values."""

import logging
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_dso.files.clock import is_date, named_time_column
from edge_dso.files.table import Table

_log = logging.getLogger(__name__)

FORMATS = (
    "TUM (seconds x y z qx qy qz qw), EuRoC (nanoseconds, x, y, z, qw, qx, qy, qz, ...) "
    "or KITTI (a 3 x 4 matrix, row by row), or name the columns in a header"
)

_EUROC_COLUMNS = 17
_ROUNDING = 0.002  # of a unit quaternion's square, written with three decimals
_LENGTH = "(?: (?:m|mm|cm|meters|metres))?"
_NOT_A_VALUE = r"(?!.*\b(?:std|sd|sigma|var|cov|err|vel)\w*)"
_POSITIONS = (
    rf"{_NOT_A_VALUE}(?:.* )?(?:pos|position|translation|trans|location|p|t)(?: .*)? ?@{_LENGTH}",
    rf"{_NOT_A_VALUE}@(?: ?(?:pos|position|gt|true|world|local|enu|ned|ecef))?{_LENGTH}",
    rf"{_NOT_A_VALUE}(?:gt|true|truth|world|local|enu|ned|ecef|utm|pose) @{_LENGTH}",
)
_QUATERNIONS = (
    rf"{_NOT_A_VALUE}(?:.* )?(?:q|quat\w*?|ori\w*?|rot\w*?|att\w*?|r|o)(?: .*)? ?@",
    "@ ?(?:q|quat|quaternion)",
)
_COMPASS = rf"{_NOT_A_VALUE}(?:.* )?(?:%s){_LENGTH}"
_EAST, _NORTH = _COMPASS % "e|east|easting", _COMPASS % "n|north|northing"
_UP, _DOWN = _COMPASS % "u|up|h|height|alt|altitude|elevation", _COMPASS % "d|down"
_GEODETIC = ("(.* )?lat(itude)?( .*)?", "(.* )?(lon|lng|long|longitude)( .*)?")
_HEIGHT = _NOT_A_VALUE + "(.* )?(alt|altitude|height|ele|elevation)( .*)?"


class PoseColumns(NamedTuple):
    time: int | None
    position: list[int]
    rotation: list[int]
    """A quaternion's x, y, z and w; a matrix, row by row; or none."""
    is_euroc: bool = False
    is_geodetic: bool = False
    """The position is a latitude, a longitude and a height."""


class _Order(NamedTuple):
    """Where each part begins."""

    time: int | None
    position: int
    quaternion: int


_TUM, _QUATERNION_FIRST = _Order(0, 1, 4), _Order(0, 5, 1)
_AFTER_ID, _WITHOUT_TIME = _Order(1, 2, 5), _Order(None, 0, 3)


def pose_columns(table: Table) -> PoseColumns:
    samples = np.stack([table.sample(column) for column in range(table.width)], axis=1)
    columns = (_by_header if table.headings else _by_values)(table, samples)
    if columns is None:
        cause = {
            8: "values 5 to 8 are not a unit quaternion",
            12: "it has 12 values, but they are no poses",
        }.get(table.width, f"it has {table.width} values that are no pose")
        raise table.error(f"{cause}: use the format of {FORMATS}")
    return columns


def _by_header(table: Table, samples: NDArray[np.float64]) -> PoseColumns | None:
    time, rotation = named_time_column(table), _named_quaternion(table)
    position = _named_position(table, rotation)
    geodetic = [] if position else _all([*map(table.find, _GEODETIC), table.find(_HEIGHT)])
    if not (position := position or geodetic):
        guessed = _by_values(table, samples)
        if rotation and (guessed is None or set(guessed.rotation) != set(rotation)):
            raise table.error("the header names no position: call its columns x, y and z")
        if guessed is None or not rotation:
            return guessed and _with_named_w(table, guessed)
        time, position = guessed.time, guessed.position
    elif not rotation and not geodetic:
        guessed = _by_values(table, samples)
        if guessed and guessed.rotation and guessed.position == position:
            return _with_named_w(table, guessed)
    if time is None and 0 not in position + rotation:
        time = 0
    is_euroc = position + rotation == [1, 2, 3, 5, 6, 7, 4] and table.headings[4].name.startswith(
        "q"
    )
    return PoseColumns(time, position, rotation, is_euroc, bool(geodetic))


def _with_named_w(table: Table, guessed: PoseColumns) -> PoseColumns:
    """Whatever the other three are called, a header shows where w is."""
    others = [column for column in range(table.width) if column not in guessed.rotation]
    w = table.find(r"(.* )?(\w?w|real|scalar)", unless=others)
    if w is None or len(guessed.rotation) != 4:
        return guessed
    return guessed._replace(rotation=[*sorted({*guessed.rotation} - {w}), w])


def _named_quaternion(table: Table) -> list[int]:
    for axes in ("xyzw", "1230"):
        for pattern in _QUATERNIONS:
            if columns := table.find_axes(pattern, axes):
                return columns
    # Bare letters, as in `x y z w x y z`, where the position takes the other three.
    letters = "".join(name if len(name) == 1 else "." for name, _ in table.headings)
    if found := re.search("xyz[^xyz]*(xyzw)|(xyzw)(?=[^xyz]+xyz)", letters):
        return list(range(*found.span(found.lastindex or 0)))
    w = letters.find("wxyz") if letters.count("xyz") > 1 else -1
    return [w + 1, w + 2, w + 3, w] if w >= 0 else []


def _named_position(table: Table, taken: list[int]) -> list[int]:
    for pattern in _POSITIONS:
        if columns := _all([table.find(pattern.replace("@", axis), taken) for axis in "xyz"]):
            return columns
    east, north = table.find(_EAST), table.find(_NORTH)
    return _all([east, north, table.find(_UP)]) or _all([north, east, table.find(_DOWN)])


def _all(columns: list[int | None]) -> list[int]:
    found = [column for column in columns if column is not None]
    return found if len(set(found)) == len(columns) else []


def _by_values(table: Table, samples: NDArray[np.float64]) -> PoseColumns | None:
    width = table.width
    if width in (12, 13, 16, 17) and (matrix := _as_matrix(samples)):
        return matrix
    start = 1 if _has_id_before_time(samples) else 0
    if order := _order_with_unit_quaternion(samples, start):
        return _with_quaternion(table, samples, order)
    is_blank = width > 7 and not np.nan_to_num(samples[:, start + 4 : start + 8]).any()
    if is_blank and np.isnan(samples[:, start + 1]).all():  # the truth begins further on
        return _with_quaternion(table, samples, _TUM)
    if is_blank or (4 <= width < 8 and _rises(samples[:, start])):
        if width > start + 4 and not is_blank:
            _log.warning("%s: taken as a time, x, y and z, and the rest is ignored", table.path)
        return PoseColumns(start, [start + 1, start + 2, start + 3], [])
    return None


def _as_matrix(samples: NDArray[np.float64]) -> PoseColumns | None:
    """3 x 4 or 4 x 4, after a time or without."""
    has_time = samples.shape[1] % 2
    cells = (np.arange(12) + has_time).reshape(3, 4)
    rotations = samples[:, cells[:, :3]].clip(-2, 2)
    misfit = np.abs(rotations @ rotations.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
    if _typical(misfit) > 0.05:
        return None
    return PoseColumns(0 if has_time else None, cells[:, 3].tolist(), cells[:, :3].ravel().tolist())


def _order_with_unit_quaternion(samples: NDArray[np.float64], start: int) -> _Order | None:
    rows, width = samples.shape

    def misfit(order: _Order) -> float:
        quaternions = samples[:, order.quaternion : order.quaternion + 4].clip(-2, 2)
        return max(_ROUNDING, _typical(np.abs(np.square(quaternions).sum(axis=1) - 1)))

    if width < 8:
        return _WITHOUT_TIME if width == 7 and misfit(_WITHOUT_TIME) <= _ROUNDING else None
    others = [_QUATERNION_FIRST, _AFTER_ID][: width - 7] if rows > 2 else []
    best = min([_AFTER_ID] * (start and width > 8) + [_TUM, *others], key=misfit)
    return best if misfit(best) < 0.1 else None


def _with_quaternion(table: Table, samples: NDArray[np.float64], order: _Order) -> PoseColumns:
    time, position, quaternion = order
    is_in_ns = bool(re.fullmatch(r"\d{18,}", table.sample_words(0)[0]))
    is_euroc = is_in_ns and table.path.suffix.lower() == ".csv"
    is_euroc |= table.width == _EUROC_COLUMNS and not _has_covariance(samples)
    if not is_euroc and samples[0, quaternion : quaternion + 4].tolist() == [1, 0, 0, 0]:
        _log.warning(
            "%s: the quaternions are taken as x y z w, though the first is 1 0 0 0: if w comes "
            "first, name the columns in a header",
            table.path,
        )
    rotation = [quaternion + offset for offset in ((1, 2, 3, 0) if is_euroc else (0, 1, 2, 3))]
    return PoseColumns(time, [position, position + 1, position + 2], rotation, is_euroc)


def _has_covariance(samples: NDArray[np.float64]) -> bool:
    """TUM's columns and a 3 x 3 covariance are as many as EuRoC's."""
    matrices = samples[:, 8:].reshape(-1, 3, 3)
    return bool(np.all(matrices == matrices.transpose(0, 2, 1)) and np.all(matrices[:, 0, 0] > 0))


def _has_id_before_time(samples: NDArray[np.float64]) -> bool:
    if samples.shape[1] not in (5, 9) and samples.shape[1] < 10:
        return False
    ids, times = samples[:, 0], samples[:, 1]
    is_counter = bool(np.all(np.diff(ids) == 1)) and not is_date(ids)
    return is_counter and _rises(times) and (is_date(times) or samples.shape[1] in (5, 9))


def _rises(values: NDArray[np.float64]) -> bool:
    return len(values) > 1 and bool(np.mean(np.diff(values) >= 0) > 0.9)


def _typical(values: NDArray[np.float64]) -> float:
    finite = values[np.isfinite(values)]
    return float(np.quantile(finite, 0.8)) if len(finite) else np.inf
