"""Quality, and error, over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from edge_dso.odometry.pose import State
from edge_dso.results import palette
from edge_dso.results.plot import style


def draw_quality(axes: Axes, seconds: NDArray[Any], steps: NDArray[np.void]) -> None:
    _draw_series(axes, "Quality", seconds, steps["quality"], palette.STATES[State.TRACKING])
    axes.set(ylim=(0, 108), yticks=(0, 50, 100))
    ends = np.append(seconds[1:], seconds[-1])
    for state in (State.INITIALISING, State.COASTING, State.LOST):
        edges = np.flatnonzero(np.diff(steps["state"] == state, prepend=False, append=False))
        spans = [(seconds[a], ends[b - 1] - seconds[a]) for a, b in edges.reshape(-1, 2)]
        if spans:
            shade, name = style.colour(palette.STATES[state]), state.name.lower()
            axes.broken_barh(spans, (0, 108), color=shade, alpha=0.6, linewidth=0, label=name)
    if np.any(steps["state"] != State.TRACKING):
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=3,
            borderaxespad=0.3,
            handlelength=0.8,
            handletextpad=0.5,
            columnspacing=1,
            frameon=False,
        )


def draw_error(axes: Axes, seconds: NDArray[Any], errors_m: NDArray[Any]) -> None:
    _draw_series(axes, "Distance from the truth (mm)", seconds, 1000 * errors_m, palette.PATH)
    axes.set_ylim(bottom=0)
    axes.locator_params("y", nbins=3)


def _draw_series(
    axes: Axes, title: str, seconds: NDArray[Any], values: NDArray[Any], rgb: int
) -> None:
    axes.set_title(title, x=-0.063)  # in line with the frame above, past the tick labels
    axes.set_xlim(0, max(seconds.max(), 0.1))
    axes.locator_params("x", nbins=6, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_formatter("{x:g} s")
    axes.grid(axis="y", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.fill_between(seconds, values, color=style.colour(rgb), alpha=0.14, linewidth=0)
    axes.plot(seconds, values, color=style.colour(rgb), linewidth=1.2)
