"""The page, and where its panels go."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from edge_dso.files.atomic import write_atomically
from edge_dso.odometry.pose import State
from edge_dso.results.alignment import fit_similarity, fit_yaw, path_length, rms_length
from edge_dso.results.history import History, Snapshot
from edge_dso.results.plot import style
from edge_dso.results.plot.frame_panel import draw_frame
from edge_dso.results.plot.map_panel import draw_map, drawn_steps
from edge_dso.results.plot.time_panels import draw_error, draw_quality

Truth = Callable[[int], NDArray[np.float64]]

# The page's size in inches, and then places as fractions of it.
_WIDTH, _HEIGHT = 12.8, 7.2
_LEFT, _TOP, _BOTTOM = 0.02, 0.835, 0.035
_SIDE_LEFT, _SIDE_WIDTH, _TALLEST_FRAME = 0.645, 0.335, 0.45
_LONGEST_TITLE = 70


def save_plot(
    path: Path, title: str, history: History, points: NDArray[Any], truth: Truth | None
) -> None:
    picture = io.BytesIO()
    with matplotlib.style.context(["default", style.SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        _figure(title, history, points, truth).savefig(picture, format=path.suffix[1:], dpi=125)
    write_atomically(path, picture.getvalue())


def _figure(title: str, history: History, points: NDArray[Any], truth: Truth | None) -> Figure:
    steps = history.steps
    facts = [
        f"{(steps['state'] == State.TRACKING).sum():,} of {len(steps):,} frames tracked",
        f"{steps['is_keyframe'].sum():,} keyframes",
        f"{len(points):,} points",
    ]
    metric = steps["metric"].any()
    tracked = drawn_steps(history)["state"] == State.TRACKING
    if metric:
        path = steps["T_world_cam"][tracked, :, 3]
        facts.append(f"{steps['metric'].sum():,} poses in metres")
        facts += [f"{path_length(path):.1f} m travelled"] * (truth is None)
    fit = fit_yaw if metric else fit_similarity
    true_path = errors_m = None
    if truth and tracked.sum() > 2:
        estimate = steps["T_world_cam"][tracked, :, 3]
        true = np.array([truth(time_ns)[:3, 3] for time_ns in steps["time_ns"][tracked].tolist()])
        misses = fit(estimate, true).apply(estimate) - true
        facts.append(f"error {1000 * rms_length(misses):.1f} mm RMS over {path_length(true):.1f} m")
        true_path, errors_m = (
            fit(true, estimate).apply(true),
            np.full(len(steps), np.nan),
        )
        errors_m[tracked] = np.linalg.norm(misses, axis=1)

    figure = Figure(figsize=(_WIDTH, _HEIGHT))
    figure.text(_LEFT, 0.945, _printable(title), size=17, weight="bold")
    figure.text(_LEFT, 0.908, "  \N{MIDDLE DOT}  ".join(facts), color=style.MUTED)
    draw_map(figure.add_axes((_LEFT, _BOTTOM, 0.6, _TOP - _BOTTOM)), history, points, true_path)
    if history.snapshot:
        _draw_side(figure, history.snapshot, steps, errors_m)
    return figure


def _draw_side(
    figure: Figure, snapshot: Snapshot, steps: NDArray[np.void], errors_m: NDArray[Any] | None
) -> None:
    """The frame takes the height that its shape needs, and the graphs share the rest."""
    seconds = (steps["time_ns"] - steps["time_ns"][0]) / 1e9
    rows, columns = snapshot.image.shape
    height = min(_SIDE_WIDTH * _WIDTH / _HEIGHT * rows / columns, _TALLEST_FRAME)
    frame_axes = figure.add_axes((_SIDE_LEFT, _TOP - height, _SIDE_WIDTH, height), anchor="W")
    key_axes = figure.add_axes((0.845 if snapshot.metric else 0.87, _TOP + 0.018, 0.09, 0.009))
    draw_frame(frame_axes, key_axes, snapshot, seconds[snapshot.step])

    grid = figure.add_gridspec(
        1 if errors_m is None else 2,
        left=_SIDE_LEFT + 0.02,
        right=_SIDE_LEFT + _SIDE_WIDTH,
        top=_TOP - height - 0.065,
        bottom=_BOTTOM + 0.025,
        hspace=0.6,
    )
    graphs = [figure.add_subplot(grid[row]) for row in range(grid.nrows)]
    draw_quality(graphs[0], seconds, steps)
    if errors_m is not None:
        graphs[0].tick_params(labelbottom=False)
        draw_error(graphs[1], seconds, errors_m)
    for graph in graphs:
        graph.axvline(seconds[snapshot.step], color=style.TEXT, linewidth=0.8, linestyle=":")


def _printable(title: str) -> str:
    if len(title) > _LONGEST_TITLE:
        title = "\N{HORIZONTAL ELLIPSIS}" + title[-_LONGEST_TITLE:]
    return title.encode(errors="replace").decode()  # a file name need not be valid Unicode
