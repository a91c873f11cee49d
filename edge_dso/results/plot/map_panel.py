"""The path over the point cloud."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from edge_dso.odometry.pose import State
from edge_dso.results import palette
from edge_dso.results.history import History
from edge_dso.results.plot import style
from edge_dso.results.plot.overview import Overview, choose_overview

_HEIGHT_COLOURS = LinearSegmentedColormap.from_list(
    "height", ["#3d4fb8", "#2f86d6", "#35c3d8", "#a5f0e0", "#ffffff"]
)
_CAMERAS_DRAWN = 14
_MOST_POINTS_DRAWN = 200_000


def drawn_steps(history: History) -> NDArray[np.void]:
    """Where there are poses in metres, the others are of another world, and count as untracked."""
    steps = history.steps.copy()
    if steps["metric"].any():
        steps["state"][~steps["metric"]] = State.INITIALISING
    return steps


def draw_map(
    axes: Axes, history: History, points: NDArray[Any], true_path: NDArray[Any] | None
) -> None:
    axes.set(xticks=[], yticks=[], title="Path and map, from above")
    steps = drawn_steps(history)
    metric = bool(steps["metric"].any())
    tracked = steps["state"] == State.TRACKING
    if not tracked.any():
        axes.text(0.5, 0.5, "no frame was tracked", color=style.MUTED, ha="center")
        return
    poses = steps["T_world_cam"]
    view = choose_overview(poses[tracked], points, metric)
    path = view.project(poses[:, :, 3])
    span = _frame_scene(axes, path[tracked], view.project(points), 1.0 if metric else 1e-6)
    _draw_points(axes, view, points, poses[tracked, :, 3])
    _draw_path(axes, steps, path)
    if true_path is not None:
        axes.plot(
            *view.project(true_path).T,
            color="white",
            lw=0.9,
            dashes=(3, 3),
            label="truth",
            zorder=5,
        )
    _draw_cameras(
        axes,
        view,
        _spaced_out(poses[tracked], 0.06 * span),
        0.018 * span,
        style.colour(palette.PATH),
    )
    if history.snapshot and tracked[history.snapshot.step]:
        _draw_cameras(axes, view, poses[[history.snapshot.step]], 0.04 * span, "white")
    axes.legend(loc="lower left", ncols=5)
    if metric:
        _draw_ruler(axes, span)
    note = "points coloured by height; " + ("metres, z up" if metric else "arbitrary scale")
    axes.set_title(note, loc="right", color=style.MUTED, size=9)


def _frame_scene(axes: Axes, path: NDArray[Any], points: NDArray[Any], least_span: float) -> float:
    """Show the whole path and most points, undistorted. Returns the width that is shown."""
    shown = (
        np.concatenate([path, np.nanpercentile(points, (1, 99), axis=0)]) if len(points) else path
    )
    low, high = shown.min(axis=0), shown.max(axis=0)
    shape = np.array([1, axes.bbox.height / axes.bbox.width])
    span = 1.16 * max(float(((high - low) / shape).max()), least_span)
    left, bottom = (low + high - span * shape) / 2
    axes.set(xlim=(left, left + span), ylim=(bottom, bottom + span * shape[1]))
    return span


def _draw_ruler(axes: Axes, span: float) -> None:
    """True at the middle of the path, since the view is in perspective."""
    decade = 10 ** np.floor(np.log10(span / 5))
    metres = max(step * decade for step in (1, 2, 5) if step * decade <= span / 4.99)
    right, left = 0.97, 0.97 - metres / span
    place: dict[str, Any] = {"transform": axes.transAxes, "zorder": 8}
    axes.plot((left, right), (0.035, 0.035), color=style.TEXT, lw=1.2, marker="|", **place)
    axes.text((left + right) / 2, 0.048, f"{metres:g} m", ha="center", size=9, **place)


def _draw_points(axes: Axes, view: Overview, points: NDArray[Any], path: NDArray[Any]) -> None:
    if not len(points):
        return
    points = points[:: 1 + len(points) // _MOST_POINTS_DRAWN]
    points = points[np.argsort(points @ view.towards_viewer)]
    heights = points @ view.up
    low, high = np.percentile(heights, (2, 98))
    # Flat ground keeps one colour: its slight tilt is only the error of our guess at "up".
    missing = max(0, np.median(path @ view.up) - high)
    colours = _HEIGHT_COLOURS(Normalize(low - missing / 2, high + missing)(heights))
    # As in a doll's house, fade the ceiling and the near walls: we see them from behind.
    colours[:, 3] = np.interp(
        _directions_seen(points, path) @ view.towards_viewer, (0.25, 0.6), (0.95, 0.18)
    )
    x, y = view.project(points).T
    size = np.clip(300 / np.sqrt(len(points)), 0.5, 4)
    axes.scatter(x, y, c=colours, s=size, linewidths=0, rasterized=True)


def _directions_seen(points: NDArray[Any], path: NDArray[Any]) -> NDArray[Any]:
    """Unit vectors to each point from the nearest place on the path."""
    nearest, least = np.zeros_like(points), np.full(len(points), np.inf)
    for place in path[:: 1 + len(path) // 100]:
        distances = np.linalg.norm(points - place, axis=1)
        nearest[distances < least] = place
        least = np.minimum(least, distances)
    return np.asarray((points - nearest) / np.maximum(least, 1e-30)[:, None])


def _draw_path(axes: Axes, steps: NDArray[np.void], path: NDArray[Any]) -> None:
    amber = style.colour(palette.PATH)
    tracked, coasting = steps["state"] == State.TRACKING, steps["state"] == State.COASTING
    halo = [withStroke(linewidth=4.5, foreground=style.PANEL, alpha=0.8)]
    measured = np.where(tracked[:, None], path, np.nan)
    axes.plot(*measured.T, color=amber, lw=2.2, label="estimate", path_effects=halo, zorder=4)
    if coasting.any():
        predicted = np.where(coasting[:, None], path, np.nan)
        axes.plot(
            *predicted.T, ":", color=style.colour(palette.STATES[State.COASTING]), label="coasting"
        )
    axes.plot(
        *path[tracked][0], "o", color=amber, mfc=style.PANEL, mew=1.8, label="start", zorder=7
    )
    restarts = path[tracked][1:][np.diff(steps["resets"][tracked]) != 0]
    if len(restarts):
        red = style.colour(palette.STATES[State.LOST])
        axes.plot(*restarts.T, "X", color=red, ms=8, mew=0, label="new map", zorder=7)


def _spaced_out(poses: NDArray[Any], least_spacing: float) -> NDArray[Any]:
    travelled = np.cumsum(np.linalg.norm(np.diff(poses[:, :, 3], axis=0), axis=1))
    length = travelled[-1] if len(travelled) else 0
    marks = np.arange(length, 0, -max(least_spacing, length / _CAMERAS_DRAWN))
    return poses[np.searchsorted(travelled, marks) + 1]


def _draw_cameras(
    axes: Axes, view: Overview, poses: NDArray[Any], size: float, colour: str
) -> None:
    stroke = size * palette.CAMERA_OUTLINE
    outlines = [view.project(stroke @ pose[:, :3].T + pose[:, 3]) for pose in poses]
    axes.add_collection(
        LineCollection(outlines, colors=colour, linewidths=0.9, zorder=6), autolim=False
    )
