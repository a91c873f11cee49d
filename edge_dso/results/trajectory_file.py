"""Reading trajectories and ground truth in the TUM, EuRoC and KITTI formats."""

import logging
import re
from array import array
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.rows import NS_PER_SECOND, Row, data_rows, header_above
from edge_dso.files.text import MEGABYTE, read_text

_log = logging.getLogger(__name__)

MOST_BYTES = 256 * MEGABYTE
FORMATS = (
    "TUM (seconds x y z qx qy qz qw), EuRoC (nanoseconds, x, y, z, qw, qx, qy, qz, ...) "
    "or KITTI (a 3 x 4 matrix, row by row)"
)

_TUM_COLUMNS, _KITTI_COLUMNS, _EUROC_COLUMNS = 8, 12, 17
_QUATERNION_PART = re.compile(r"\bq[a-z_]*?([wxyz])\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Trajectory:
    path: Path
    poses: NDArray[np.float64]
    """N x 4 x 4, to the world."""
    times_ns: NDArray[np.int64] | None
    """Rising. KITTI's files have none."""
    is_of_body: bool = False
    """EuRoC's truth is the pose of the vehicle's body, and not of its camera."""
    has_orientation: bool = True
    """A GPS log or a total station gives positions only."""

    @property
    def positions(self) -> NDArray[np.float64]:
        return self.poses[:, :3, 3]

    def take(self, indices: NDArray[np.intp]) -> "Trajectory":
        times_ns = None if self.times_ns is None else self.times_ns[indices]
        return replace(self, poses=self.poses[indices], times_ns=times_ns)


def read_trajectory(path: Path) -> Trajectory:
    text = read_text(path, MOST_BYTES)
    first = next(data_rows(path, text), None)
    if first is None:
        raise InputError(f"{path} has no poses: give a trajectory of a run that tracked")
    if len(first.fields) not in (_TUM_COLUMNS, _KITTI_COLUMNS, _EUROC_COLUMNS):
        raise first.error(f"it has {len(first.fields)} values: use the format of {FORMATS}")
    if len(first.fields) == _KITTI_COLUMNS:
        return _kitti(path, [_checked(row, first).numbers() for row in data_rows(path, text)])
    is_euroc = _is_euroc(first, text)
    unit_ns = 1 if is_euroc and first.fields[0].isdigit() else NS_PER_SECOND
    times_ns, values = array("q"), array("d")
    for row in data_rows(path, text):
        # TUM monoVO marks the frames that have no truth with NaN.
        if "nan" not in " ".join(_checked(row, first).fields).lower():
            times_ns.append(row.time_ns(0, unit_ns))
            values.extend(_position_and_quaternion(row))
    if not times_ns:
        raise InputError(f"{path} has only NaN for poses: give another file")
    table = np.reshape(values, (-1, 7))
    poses = _matrices(table[:, :3], np.roll(table[:, 3:], -1, axis=1) if is_euroc else table[:, 3:])
    trajectory = Trajectory(path, poses, np.array(times_ns), is_of_body=is_euroc)
    return trajectory.take(_in_order(path, np.array(times_ns)))


def _checked(row: Row, first: Row) -> Row:
    if len(row.fields) != len(first.fields):
        raise row.error(
            f"it has {len(row.fields)} values, and line {first.line} has {len(first.fields)}: "
            "complete it, or delete it"
        )
    return row


def _is_euroc(first: Row, text: str) -> bool:
    """Whether w leads the quaternion: as the header says, or else as the columns suggest."""
    if part := _QUATERNION_PART.search(header_above(first, text)):
        return part[1].lower() == "w"
    is_csv_in_ns = first.path.suffix.lower() == ".csv" and re.fullmatch(r"\d{18,}", first.fields[0])
    return len(first.fields) == _EUROC_COLUMNS or bool(is_csv_in_ns)


def _position_and_quaternion(row: Row) -> list[float]:
    values = [row.number(column) for column in range(1, 8)]
    if not 0.9 < sum(part * part for part in values[3:]) < 1.1:
        raise row.error(f"values 5 to 8 are not a unit quaternion: use the format of {FORMATS}")
    return values


def _in_order(path: Path, times_ns: NDArray[np.int64]) -> NDArray[np.intp]:
    order = np.unique(times_ns, return_index=True)[1]
    if len(times_ns) - len(order) > len(times_ns) // 10 + 1:
        raise InputError(
            f"{path} gives many poses the same time: write times with all their digits"
        )
    if len(order) < len(times_ns):
        _log.warning("%s: ignoring %d poses that repeat a time", path, len(times_ns) - len(order))
    return order


def _matrices(positions: NDArray[np.float64], xyzw: NDArray[np.float64]) -> NDArray[np.float64]:
    xyzw = xyzw / np.linalg.norm(xyzw, axis=1, keepdims=True)
    cross = np.cross(np.eye(3), xyzw[:, None, :3])
    poses = np.tile(np.eye(4), (len(positions), 1, 1))
    poses[:, :3, :3] += 2 * (xyzw[:, 3, None, None] * cross + cross @ cross)
    poses[:, :3, 3] = positions
    return poses


def _kitti(path: Path, table: list[list[float]]) -> Trajectory:
    poses = np.tile(np.eye(4), (len(table), 1, 1))
    poses[:, :3] = np.reshape(table, (-1, 3, 4))
    rotations = poses[:, :3, :3].clip(-2, 2)
    if np.abs(rotations @ rotations.transpose(0, 2, 1) - np.eye(3)).max() > 0.05:
        raise InputError(f"{path} has 12 values a line, but they are no poses: use {FORMATS}")
    return Trajectory(path, poses, None)
