"""What `--plot` and `--points` gather during a run, and write at its end."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_dso.camera import Camera
from edge_dso.errors import InputError
from edge_dso.extras import check_installed
from edge_dso.odometry.frame import Frame
from edge_dso.odometry.pose import Pose
from edge_dso.results.history import History
from edge_dso.results.point_map import PointMap, write_ply

_PLOT_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")
_FURTHEST_DEPTH = 8  # in median depths: beyond it, a depth is mostly noise


def check_plot(path: Path) -> None:
    """Refuse now a plot that could not be drawn after the run."""
    check_installed("matplotlib", "plot")
    if path.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"{path} is not a picture's name: end it with .png, .jpg, .pdf or .svg")


class RunReport:
    """Once a pose is in metres, what is in the camera's own unit is left off the map."""

    def __init__(
        self, camera: Camera, *, plot: Path | None, points: Path | None, title: str = "edge-dso"
    ) -> None:
        self._plot, self._points, self._title = plot, points, title
        self._map = PointMap()
        self._history = History(camera.lens)
        self._metric = False

    def add(self, frame: Frame, pose: Pose, get_points: Callable[[], NDArray[np.void]]) -> None:
        """Call this for every frame. It asks for points only at keyframes."""
        if self._plot:
            self._history.add(frame, pose)
        if pose.metric and not self._metric:
            self._metric, self._map = True, PointMap()
            self._history.forget_coverage()
        if pose.is_keyframe and pose.metric == self._metric and len(points := get_points()):
            nearness = points["inverse_depth"]
            points = points[nearness * _FURTHEST_DEPTH > np.median(nearness)]
            self._map.add(points, pose.resets)
            if self._plot and pose.tracked:
                self._history.offer_snapshot(frame, pose, points["position"])

    def save(self, truth: Callable[[int], NDArray[np.float64]] | None = None) -> None:
        """`truth` gives the true T_world_cam at a time, for the plot to show too.

        Beside poses in metres, its z must be up.
        """
        points = self._map.points()
        if self._points:
            write_ply(self._points, points, self._metric)
        if self._plot:
            from edge_dso.results.plot import save_plot

            save_plot(self._plot, self._title, self._history, points["position"], truth)
