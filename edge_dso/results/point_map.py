"""The map: each point's last estimate, gathered from the window as it slides on."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_dso.files.atomic import write_atomically

MAP_POINT = np.dtype([("position", "<f4", 3), ("intensity", "<f4"), ("key", "<u8")])
MOST_POINTS = 1_000_000

_PLY_VERTEX = np.dtype([("position", "<f4", 3), ("colour", "u1", 3)])
_PLY_HEADER = """ply
format binary_little_endian 1.0
comment edge-dso map: {world}
element vertex {count}
property float x
property float y
property float z
property uchar red
property uchar green
property uchar blue
end_header
"""
_CAMERA_WORLD = "x right, y down, z forward of the first tracked camera; arbitrary scale"


class PointWindow:
    """Tells which points have left the window, and so will move no more."""

    def __init__(self) -> None:
        self.points = np.empty(0, MAP_POINT)

    def slide(self, points: NDArray[np.void], resets: int) -> NDArray[np.void]:
        """Take a keyframe's points, and return those of the last keyframe that are gone."""
        points = points[np.isfinite(points["position"]).all(axis=1)]
        window = np.empty(len(points), MAP_POINT)
        window["position"], window["intensity"] = points["position"], points["intensity"]
        window["key"] = points["id"].astype(np.uint64) | np.uint64(resets << 32)
        gone = self.points[~np.isin(self.points["key"], window["key"])]
        self.points = window
        return gone


class PointMap:
    """Past `most_points` it keeps every second point, then every fourth, and so on."""

    def __init__(self, most_points: int = MOST_POINTS) -> None:
        self._most_points = most_points
        self._window = PointWindow()
        self._settled = bytearray()
        self._stride = 1

    def add(self, points: NDArray[np.void], resets: int) -> None:
        self._settled += self._thinned(self._window.slide(points, resets)).tobytes()
        if len(self._settled) > self._most_points * MAP_POINT.itemsize:
            self._stride *= 2
            self._settled = bytearray(self._thinned(self.points()).tobytes())

    def points(self) -> NDArray[np.void]:
        """Records of MAP_POINT. A point that left the view and came back is there once."""
        settled = np.frombuffer(self._settled, MAP_POINT)
        newest_first = np.concatenate([settled, self._thinned(self._window.points)])[::-1]
        return np.asarray(newest_first[np.unique(newest_first["key"], return_index=True)[1]])

    def _thinned(self, points: NDArray[np.void]) -> NDArray[np.void]:
        return points.compress(points["key"] % self._stride == 0)


def write_ply(path: Path, points: NDArray[np.void], metric: bool = False) -> None:
    vertices = np.empty(len(points), _PLY_VERTEX)
    vertices["position"] = points["position"]
    vertices["colour"] = grey_colours(points)
    header = _PLY_HEADER.format(
        count=len(points), world="metres, z up" if metric else _CAMERA_WORLD
    )
    write_atomically(path, header.encode() + vertices.tobytes())


def grey_colours(points: NDArray[np.void]) -> NDArray[np.uint8]:
    """N x 3 display values. Intensities are linear light, which a screen would show too dark."""
    linear = np.nan_to_num(points["intensity"]).clip(0, 255) / 255
    return np.repeat((255 * linear ** (1 / 2.2)).round().astype(np.uint8)[:, None], 3, axis=1)
