"""A viewpoint from above for the map. Without an IMU, which way is up is a guess."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ELEVATION = math.radians(68)
_BEARING = math.radians(10)
_DISTANCE_IN_RADII = 2.5


@dataclass(frozen=True, eq=False)
class Overview:
    up: NDArray[np.float64]
    axes: NDArray[np.float64]
    """Its columns run right in the picture, up in it, and towards the viewer."""
    centre: NDArray[np.float64]
    distance: float

    @property
    def towards_viewer(self) -> NDArray[np.float64]:
        return self.axes[:, 2]

    def project(self, positions: NDArray[Any]) -> NDArray[np.float64]:
        """In perspective, and in the world's unit at the centre. NaN behind the viewer."""
        local = (positions - self.centre) @ self.axes
        depths = 1 - local[:, 2:] / self.distance
        return np.asarray(local[:, :2] / np.where(depths > 0.1, depths, np.nan))


def choose_overview(poses: NDArray[Any], points: NDArray[Any], levelled: bool = False) -> Overview:
    """Look down at a slant on N x 3 x 4 camera poses, with the path's long side across."""
    up = np.array([0.0, 0.0, 1.0]) if levelled else _likely_up(poses)
    offsets = poses[:, :, 3] - poses[:, :, 3].mean(axis=0)
    level = offsets - np.outer(offsets @ up, up)
    # The cameras' own x axes decide it when there is no travel.
    scatter = level.T @ level + 1e-9 * poses[:, :, 0].T @ poses[:, :, 0]
    scatter -= np.trace(scatter) * np.outer(up, up)  # so that it is never the vertical
    along = np.linalg.eigh(scatter)[1][:, -1]
    away = np.cross(up, along)
    away /= np.linalg.norm(away)
    if poses[:, :, 2].mean(axis=0) @ away < 0:  # stand behind the camera, and see what it saw
        away = -away
    away = math.cos(_BEARING) * away + math.sin(_BEARING) * np.cross(up, away)
    upwards = math.cos(_ELEVATION) * up + math.sin(_ELEVATION) * away
    right = np.cross(away, up)
    centre = poses[:, :, 3].mean(axis=0)
    reach = np.percentile(np.linalg.norm(points - centre, axis=1), 90) if len(points) else 0
    radius = max(float(reach), float(np.linalg.norm(offsets, axis=1).max()), 1e-6)
    axes = np.column_stack([right, upwards, np.cross(right, upwards)])
    return Overview(up, axes, centre, _DISTANCE_IN_RADII * radius)


def _likely_up(poses: NDArray[Any]) -> NDArray[np.float64]:
    """Cameras are mounted without roll, vehicles travel mostly level, and few look at the sky."""
    right, down, forward, positions = (
        poses[:, :, column].astype(np.float64) for column in range(4)
    )
    offsets = positions - positions.mean(axis=0)
    travel = offsets.T @ offsets / max(float(np.sum(offsets**2)), 1e-30)
    level = (right.T @ right + 0.01 * forward.T @ forward) / len(poses) + 0.3 * travel
    up: NDArray[np.float64] = np.linalg.eigh(level)[1][:, 0]
    return -up if (down + forward).mean(axis=0) @ up > 0 else up
