"""Reading trajectories and ground truth: TUM, EuRoC, KITTI, or columns that a header names."""

import logging
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.clock import clock_in
from edge_dso.files.rows import NS_PER_SECOND
from edge_dso.files.table import Columns, Table
from edge_dso.files.text import MEGABYTE
from edge_dso.results.pose_columns import FORMATS, PoseColumns, pose_columns
from edge_dso.results.trajectory import NEW_WORLD
from edge_dso.rotations import from_quaternion

_log = logging.getLogger(__name__)

MOST_BYTES = 1024 * MEGABYTE

_STEPS_S = (0.0005, 1000.0)
_METRES = {"mm": 0.001, "cm": 0.01}
_EQUATOR_M, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84
_POSES_A_CHUNK = 8192
# A spreadsheet that splits lines at spaces gives each word of the comment a cell.
_MARK = re.compile(NEW_WORLD.replace(" ", '[ \t,;"]*'), re.IGNORECASE)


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
    world_numbers: NDArray[np.intp] | None = None
    """For each pose, if the file marks separate worlds."""

    @property
    def positions(self) -> NDArray[np.float64]:
        return self.poses[:, :3, 3]

    def take(self, indices: NDArray[np.intp]) -> "Trajectory":
        times_ns = None if self.times_ns is None else self.times_ns[indices]
        numbers = None if self.world_numbers is None else self.world_numbers[indices]
        return replace(self, poses=self.poses[indices], times_ns=times_ns, world_numbers=numbers)


def read_trajectory(path: Path) -> Trajectory:
    table = Table(path, MOST_BYTES)
    if not table.width:
        raise InputError(f"{path} has no poses: give a trajectory of a run that tracked")
    layout = pose_columns(table)
    columns = _read(table, layout)
    positions, rotations = columns.values[:, :3], columns.values[:, 3:]
    # A GPS log does not say which axes its orientation is against.
    has_orientation = not layout.is_geodetic and not _is_placeholder(rotations)
    # TUM monoVO marks the frames that have no truth with NaN.
    known = np.flatnonzero(~np.isnan(columns.values if has_orientation else positions).any(axis=1))
    if not len(known):
        raise InputError(f"{path} has only NaN for poses: give another file")
    if layout.time is not None:
        known = known[_in_order(path, columns.times_ns[known], bool(columns.marked_lines))]
    poses = np.empty((len(known), 4, 4))
    for start in range(0, len(known), _POSES_A_CHUNK):
        rows, chunk = known[start : start + _POSES_A_CHUNK], poses[start : start + _POSES_A_CHUNK]
        chunk[:] = np.eye(4)
        chunk[:, :3, 3] = positions[rows]
        if has_orientation:
            chunk[:, :3, :3] = _rotation_matrices(columns, rows)
    poses[:, :3, 3] = _in_metres(table, layout, poses[:, :3, 3])
    times_ns = None if layout.time is None else columns.times_ns[known]
    marks, is_of_body = columns.marked_lines, layout.is_euroc and has_orientation
    worlds = np.searchsorted(marks, columns.lines[known]) if marks else None
    return Trajectory(path, poses, times_ns, is_of_body, has_orientation, worlds)


def _read(table: Table, layout: PoseColumns) -> Columns:
    numbers = layout.position + layout.rotation
    if layout.time is None:  # a line's place is its time, so none may be left out
        return table.read(None, numbers, mark=_MARK)
    clock = clock_in(table, layout.time, 1 if layout.is_euroc else NS_PER_SECOND, _STEPS_S)
    return table.read(clock, numbers, may_lack=[layout.time, *numbers], mark=_MARK)


def _is_placeholder(rotations: NDArray[np.float64]) -> bool:
    """Whether every line has the same zeros and ones, or nothing."""
    if not np.isin(np.nan_to_num(rotations[:1]), (0, 1)).all():
        return False
    rotations = np.nan_to_num(rotations)
    stated = rotations[rotations.any(axis=1)]
    if len(stated) < 2:
        return not len(stated)
    return bool(np.isin(stated[0], (0, 1)).all() and np.all(stated == stated[0]))


def _rotation_matrices(columns: Columns, rows: NDArray[np.intp]) -> NDArray[np.float64]:
    values = columns.values[rows, 3:].clip(-2, 2)
    if values.shape[1] == 9:
        matrices = values.reshape(-1, 3, 3)
        misfits = np.abs(matrices @ matrices.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
        if misfits.max() > 0.05:
            raise columns.error(
                rows[misfits.argmax()], f"it is no pose: use the format of {FORMATS}"
            )
        return matrices
    squares = np.square(values).sum(axis=1)
    if np.any(wrong := np.abs(squares - 1) >= 0.1):
        raise columns.error(
            rows[wrong.argmax()],
            f"the orientation is not a unit quaternion: use the format of {FORMATS}",
        )
    return from_quaternion(values)


def _in_metres(
    table: Table, layout: PoseColumns, positions: NDArray[np.float64]
) -> NDArray[np.float64]:
    if layout.is_geodetic:
        if np.any(np.abs(positions[:, :2]).max(axis=0) > (90, 360)):
            raise table.error("the latitudes and longitudes are not in degrees: convert them")
        return _east_north_up(positions)
    names = [table.headings[at].name if table.headings[at:] else "" for at in layout.position]
    units = (table.unit(at) or name[-2:] for at, name in zip(layout.position, names, strict=True))
    return positions * [_METRES.get(unit, 1) for unit in units]


def _east_north_up(geodetic: NDArray[np.float64]) -> NDArray[np.float64]:
    """From the first position."""
    latitude, longitude = np.radians(geodetic[:, 0]), np.radians(geodetic[:, 1] - geodetic[0, 1])
    sine, height = np.sin(latitude), geodetic[:, 2]
    radius = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    from_axis = (radius + height) * np.cos(latitude)
    outward = from_axis * np.cos(longitude) - from_axis[0]
    polar = (radius * (1 - _ECCENTRICITY_SQUARED) + height) * sine
    polar, cosine = polar - polar[0], np.cos(latitude[0])
    north, up = cosine * polar - sine[0] * outward, sine[0] * polar + cosine * outward
    return np.stack([from_axis * np.sin(longitude), north, up], axis=1)


def _in_order(path: Path, times_ns: NDArray[np.int64], has_worlds: bool) -> NDArray[np.intp]:
    if np.all(times_ns[1:] > times_ns[:-1]):
        return np.arange(len(times_ns))
    order = np.unique(times_ns, return_index=True)[1]
    if len(times_ns) - len(order) > len(times_ns) // 10 + 1:
        remedy = (
            "its worlds overlap in time, so keep each in a file of its own"
            if has_worlds and np.any(times_ns[1:] < times_ns[:-1])
            else "write times with all their digits"
        )
        raise InputError(f"{path} gives many poses the same time: {remedy}")
    if len(order) < len(times_ns):
        _log.warning("%s: ignoring %d poses that repeat a time", path, len(times_ns) - len(order))
    return order
