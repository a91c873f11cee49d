"""A frame, with its points coloured by depth."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm

from edge_dso.results.history import Snapshot
from edge_dso.results.plot import style

# Without turbo's dark ends, which vanish on a photograph.
_DEPTH_COLOURS = ListedColormap(matplotlib.colormaps["turbo"](np.linspace(0.88, 0.08, 256)))


def draw_frame(axes: Axes, key: Axes, snapshot: Snapshot, seconds: float) -> None:
    axes.set(title=f"The frame at {seconds:.1f} s", xticks=[], yticks=[])
    black, white = np.percentile(snapshot.image, (0.5, 99.5))
    axes.imshow(snapshot.image, cmap="gray", vmin=black, vmax=max(1.2 * white, black + 1))
    axes.set_autoscale_on(False)
    key.set_axis_off()
    if not len(snapshot.depths):
        return
    near, far = np.percentile(snapshot.depths, (2, 98))
    farthest = max(far, 1.2 * near)
    axes.scatter(
        snapshot.pixels[:, 0],
        snapshot.pixels[:, 1],
        c=snapshot.depths,
        s=11,
        cmap=_DEPTH_COLOURS,
        norm=LogNorm(near, farthest),
        edgecolors="#000000a0",
        linewidths=0.35,
    )
    key.imshow(np.arange(256)[None], cmap=_DEPTH_COLOURS, aspect="auto")
    ends = (f"{near:.1f} m", f"{farthest:.1f} m") if snapshot.metric else ("near", "far")
    key.text(-12, 0, ends[0], color=style.MUTED, size=9, ha="right", va="center")
    key.text(268, 0, ends[1], color=style.MUTED, size=9, ha="left", va="center")
