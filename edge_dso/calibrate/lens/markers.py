"""Any ChArUco board, by where its markers lie and not by their numbers.

Bought boards differ in dictionary, numbering, marker size and the colour of the first square. A
lens needs none of that, only a flat grid of corners, and markers on diagonal squares give one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from edge_dso.calibrate.fitting import Array

# The largest of a family holds the smaller ones.
_DICTIONARIES = (
    *("4X4_1000", "5X5_1000", "6X6_1000", "7X7_1000", "ARUCO_ORIGINAL", "ARUCO_MIP_36h12"),
    *("APRILTAG_36h11", "APRILTAG_36h10", "APRILTAG_25h9", "APRILTAG_16h5"),
)
_FEWEST_MARKERS = 5
_TOLERANCE = 0.25  # of a square
_CORNER_SIGNS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])  # in the order of a marker's


@dataclass(frozen=True)
class MarkerGrid:
    indices: Array
    """Of the markers that belong to it."""
    squares: Array
    """The column and row of each, from any origin."""
    marker_share: float
    """A marker's side, in squares."""
    corners: Array
    """The column and row of the inner corners that touch a marker."""
    image_xy: Array


class MarkerSearch:
    """Tries every dictionary, until one has shown a board."""

    def __init__(self) -> None:
        self._names = list(_DICTIONARIES)

    def settle_on(self, name: str) -> None:
        self._names = [name]

    def find(self, aruco: Any, grey: Array) -> MarkerGrid | None:
        grids = {}
        for name in (name for name in self._names if hasattr(aruco, f"DICT_{name}")):
            markers, _, rejected = _detect(aruco, grey, name)
            if grid := grid_of(markers):
                grids[name] = grid
            if len(markers) + len(rejected) < _FEWEST_MARKERS:
                break
        if not grids:
            return None
        best = max(grids, key=lambda name: len(grids[name].indices))
        if len(grids[best].indices) >= 2 * _FEWEST_MARKERS:
            self.settle_on(best)
        return grids[best]


def _detect(aruco: Any, grey: Array, name: str) -> Any:
    dictionary = aruco.getPredefinedDictionary(getattr(aruco, f"DICT_{name}"))
    if hasattr(aruco, "ArucoDetector"):
        return aruco.ArucoDetector(dictionary).detectMarkers(grey)
    return aruco.detectMarkers(grey, dictionary)  # OpenCV 4.6


def grid_of(markers: Any) -> MarkerGrid | None:
    """The largest group of markers that touch at corners, as a chessboard's white squares do."""
    if markers is None or len(markers) < _FEWEST_MARKERS:
        return None
    quads = np.reshape(markers, (-1, 4, 2)).astype(np.float64)
    centres, sides = quads.mean(axis=1), _CORNER_SIGNS.T @ quads / 2
    # From each marker to each other, in the sides of both, which evens out the perspective.
    offsets = (centres - centres[:, None]) @ np.linalg.pinv(sides)
    offsets = (offsets - offsets.transpose(1, 0, 2)) / 2
    distances = np.abs(offsets).max(axis=2)
    pitch = float(np.median(np.where(distances < 1, np.inf, distances).min(axis=1)))
    if not 1.05 < pitch < 3:
        return None
    steps = np.round(offsets / pitch).astype(int)
    is_near = (np.abs(offsets / pitch - steps).max(axis=2) < _TOLERANCE) & (abs(steps).max(2) == 1)
    is_diagonal = is_near & steps.all(axis=2)
    if (is_near & ~is_diagonal).sum() > is_diagonal.sum() / 4:
        return None  # markers side by side have no chessboard between them
    placed = _largest_group(is_diagonal, steps)
    if len(placed) < _FEWEST_MARKERS:
        return None
    indices, squares = np.array(list(placed)), np.array(list(placed.values()))
    beyond = quads + (pitch - 1) / 2 * _CORNER_SIGNS @ sides
    return MarkerGrid(indices, squares, 1 / pitch, *_inner_corners(squares, beyond[indices]))


def _largest_group(is_diagonal: Array, steps: Array) -> dict[int, Array]:
    groups: list[dict[int, Array]] = []
    for start in range(len(steps)):
        if any(start in group for group in groups):
            continue
        group, waiting = {start: np.zeros(2, int)}, [start]
        for marker in waiting:
            for other in np.flatnonzero(is_diagonal[marker]).tolist():
                if other not in group:
                    group[other] = group[marker] + steps[marker, other]
                    waiting.append(other)
        groups.append(group)
    return max(groups, key=len)


def _inner_corners(squares: Array, square_corners_xy: Array) -> tuple[Array, Array]:
    """Those on the group's outline are left out, since the board may end there."""
    corners = (squares[:, None] + (_CORNER_SIGNS + 1) // 2).reshape(-1, 2)
    is_inner = np.all((corners > squares.min(axis=0)) & (corners <= squares.max(axis=0)), axis=1)
    corners, seen_xy = corners[is_inner], square_corners_xy.reshape(-1, 2)[is_inner]
    unique, owners = np.unique(corners, axis=0, return_inverse=True)
    sums = np.zeros((len(unique), 2))
    np.add.at(sums, owners.ravel(), seen_xy)
    return unique, sums / np.bincount(owners.ravel())[:, None]
