"""The report picture: a row for each step.

Steps may run on different days, so each redraws its own row and leaves the others as they are.
"""

import io
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from edge_dso.calibrate.panels import Map, Panel
from edge_dso.calibrate.step import Result
from edge_dso.calibrate.store import FILES
from edge_dso.extras import require

_WIDTH, _ROW_HEIGHT, _DPI = 1500, 420, 100
_CAMERA_HEIGHT = 3 * _ROW_HEIGHT  # the mounting has a row only once it is calibrated
_MOST_POINTS = 6000
_INK = "#1f5fa8"


def draw_report(earlier: Path, step: str, result: Result) -> bytes:
    """A PNG. Raises InputError without matplotlib."""
    page = Image.new("RGB", (_WIDTH, _ROW_HEIGHT * len(FILES)))
    for row, name in enumerate(FILES):
        page.paste(_row(f"{name}: not calibrated here", []), (0, row * _ROW_HEIGHT))
    top = list(FILES).index(step) * _ROW_HEIGHT
    height = max(_CAMERA_HEIGHT, top + _ROW_HEIGHT)
    with suppress(OSError, Image.DecompressionBombError), Image.open(earlier) as old:
        if old.size in (page.size, (_WIDTH, _CAMERA_HEIGHT)):
            page.paste(old)
            height = max(height, old.height)
    page.paste(_row(f"{step} is {result.verdict}", result.panels), (0, top))
    encoded = io.BytesIO()
    page.crop((0, 0, _WIDTH, height)).save(encoded, "PNG")
    return encoded.getvalue()


def _row(title: str, panels: list[Panel]) -> Image.Image:
    inches = _WIDTH / _DPI, _ROW_HEIGHT / _DPI
    figure = require("matplotlib.figure", "plot").Figure(inches, _DPI, layout="constrained")
    figure.get_layout_engine().set(h_pad=0.1, w_pad=0.1)
    figure.suptitle(title, x=0.01, ha="left", weight="bold", color="black" if panels else "grey")
    for index, panel in enumerate(panels):
        _draw(figure.add_subplot(1, len(panels), index + 1), panel)
    encoded = io.BytesIO()
    figure.savefig(encoded, format="png", dpi=_DPI)
    return Image.open(encoded)


def _draw(axes: Any, panel: Panel) -> None:
    axes.set_title(panel.title)
    if isinstance(panel, Map):
        every = 1 + max(panel.values.shape) // 500
        extent = 0, panel.size[0], panel.size[1], 0
        image = axes.imshow(panel.values[::every, ::every], extent=extent, vmin=0)
        axes.figure.colorbar(image, ax=axes, shrink=0.85)
        return
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.grid(alpha=0.3)
    if panel.joined:
        axes.plot(panel.x, panel.y, color=_INK)
        return
    shown = np.random.default_rng(0).permutation(len(panel.x))[:_MOST_POINTS]
    axes.plot(panel.x[shown], panel.y[shown], ".", color=_INK, markersize=2, alpha=0.5)
    # A few outliers must not flatten the rest.
    low, high = np.quantile(panel.y, (0.005, 0.995))
    margin = 0.15 * (high - low) + 1e-9
    axes.set_ylim(low - margin, high + margin)
