"""The page, and its two small panels."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from edge_dso.files.atomic import write_atomically
from edge_dso.pose import State
from edge_dso.results import palette
from edge_dso.results.alignment import aligned_rmse, fit_similarity, path_length
from edge_dso.results.history import History, Snapshot
from edge_dso.results.plot import style
from edge_dso.results.plot.map_panel import draw_map

Truth = Callable[[int], NDArray[np.float64]]


def save_plot(
    path: Path, title: str, history: History, points: NDArray[Any], truth: Truth | None
) -> None:
    picture = io.BytesIO()
    with matplotlib.style.context(["default", style.SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        _figure(title, history, points, truth).savefig(picture, format=path.suffix[1:], dpi=125)
    write_atomically(path, picture.getvalue())


def _figure(title: str, history: History, points: NDArray[Any], truth: Truth | None) -> Figure:
    figure = Figure(figsize=(12.8, 7.2))
    steps, snapshot = history.steps, history.snapshot
    seconds = (steps["time_ns"] - steps["time_ns"][:1]) / 1e9
    tracked = steps[steps["state"] == State.TRACKING]
    facts = [
        f"{len(tracked):,} of {len(steps):,} frames tracked",
        f"{steps['is_keyframe'].sum():,} keyframes",
        f"{len(points):,} points",
    ]
    true_path = None
    if truth and len(tracked) > 2:
        true_path, error = _compare(tracked, truth)
        facts.append(error)
    name = title if len(title) <= 70 else f"\N{HORIZONTAL ELLIPSIS}{title[-69:]}"
    figure.text(0.02, 0.945, name.encode(errors="replace").decode(), size=17, weight="bold")
    figure.text(0.02, 0.908, "  \N{MIDDLE DOT}  ".join(facts), color=style.MUTED)

    draw_map(figure.add_axes((0.02, 0.035, 0.6, 0.8)), history, points, true_path)
    frame_axes = figure.add_axes((0.645, 0.385, 0.335, 0.45), anchor="N", xticks=[], yticks=[])
    quality_axes = figure.add_axes((0.665, 0.065, 0.315, 0.175))
    if snapshot:
        _draw_frame(frame_axes, snapshot, seconds[snapshot.step])
        _draw_quality(quality_axes, steps, seconds, snapshot.step)
    else:
        style.remark(frame_axes, "no frame arrived")
    return figure


def _compare(tracked: NDArray[np.void], truth: Truth) -> tuple[NDArray[np.float64], str]:
    """The true path in the estimate's world, and the error in words."""
    estimate = tracked["T_world_cam"][:, :, 3]
    true = np.array([truth(time_ns)[:3, 3] for time_ns in tracked["time_ns"].tolist()])
    error = f"error {1000 * aligned_rmse(estimate, true):.1f} mm over {path_length(true):.1f} m"
    return fit_similarity(true, estimate).apply(true), error


def _draw_frame(axes: Axes, snapshot: Snapshot, seconds: float) -> None:
    axes.set_title(f"The frame at {seconds:.1f} s, and its points")
    black, white = np.percentile(snapshot.image, (0.5, 99.5))
    axes.imshow(snapshot.image, cmap="gray", vmin=black, vmax=max(1.15 * white, black + 1))
    if not len(snapshot.depths):
        return
    near, far = np.percentile(snapshot.depths, (2, 98))
    dots = axes.scatter(
        snapshot.pixels[:, 0],
        snapshot.pixels[:, 1],
        c=snapshot.depths,
        s=11,
        cmap="turbo_r",
        norm=LogNorm(near, max(far, 1.2 * near)),
        edgecolors="#000000a0",
        linewidths=0.35,
    )
    axes.set(xlim=(-0.5, snapshot.image.shape[1] - 0.5), ylim=(snapshot.image.shape[0] - 0.5, -0.5))
    key = axes.inset_axes((0.3, -0.06, 0.4, 0.02))
    axes.figure.colorbar(dots, cax=key, orientation="horizontal").set_ticks([])
    key.minorticks_off()
    for x, word, side in ((-0.04, "near", "right"), (1.04, "far", "left")):
        key.text(
            x, 0.4, word, color=style.MUTED, size=9, ha=side, va="center", transform=key.transAxes
        )


def _draw_quality(axes: Axes, steps: NDArray[np.void], seconds: NDArray[Any], marked: int) -> None:
    axes.set_title("Quality", x=-0.062)
    axes.set(ylim=(0, 105), yticks=(0, 50, 100), xlim=(0, max(seconds.max(), 0.1)))
    axes.xaxis.set_major_formatter("{x:g} s")
    axes.grid(axis="y", linewidth=0.6)
    axes.set_axisbelow(True)
    green = style.colour(palette.STATES[State.TRACKING])
    axes.fill_between(seconds, steps["quality"], color=green, alpha=0.14, linewidth=0)
    axes.plot(seconds, steps["quality"], color=green, linewidth=1.2)
    axes.axvline(seconds[marked], color=style.TEXT, linewidth=0.8, linestyle=":")
    ends = np.append(seconds[1:], seconds[-1])
    for state in (State.INITIALISING, State.COASTING, State.LOST):
        edges = np.flatnonzero(np.diff(steps["state"] == state, prepend=False, append=False))
        spans = [(seconds[a], ends[b - 1] - seconds[a]) for a, b in edges.reshape(-1, 2)]
        if spans:
            shade = style.colour(palette.STATES[state])
            axes.broken_barh(
                spans, (0, 105), color=shade, alpha=0.55, lw=0, label=state.name.lower()
            )
    if np.any(steps["state"] != State.TRACKING):
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1.04),
            ncols=3,
            borderaxespad=0,
            borderpad=0,
            handlelength=0.8,
            handletextpad=0.5,
            columnspacing=1,
        )
