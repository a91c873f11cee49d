"""An exposure sweep, reduced to a table of pixel levels by brightness group and exposure."""

import math
from dataclasses import dataclass, replace

import numpy as np

from edge_dso.calibrate.fitting import Array
from edge_dso.calibrate.thinned import Thinned

_PIXELS = 30_000
_MOST_FRAMES = 256
_GROUPS = 120
_STEADY_SHARE = 0.7
_MOST_CLIPPED = 0.03


class Sweep:
    """The same scattered pixels of every frame, in bounded memory.

    The second half of a frame's samples lie just beside the first half.
    """

    def __init__(self, first: Array) -> None:
        self.frames: Thinned[tuple[float, Array]] = Thinned(_MOST_FRAMES)
        """Exposures in microseconds, with their samples."""
        count = min(first.size // 4, _PIXELS // 2)
        chosen = np.sort(np.random.default_rng(0).choice(first.size - 2, count, replace=False))
        self.depths = chosen / first.size
        """How far down the image each sample of a half lies, from zero to one."""
        self._indices = np.concatenate([chosen, chosen + 2])

    def sample(self, pixels: Array) -> Array:
        return pixels.take(self._indices)


@dataclass(frozen=True)
class Table:
    """Frames by groups of equally bright pixels. Levels are fractions of `white`.

    A group's mean is nearly free of noise and rounding, which would bias a fit to single pixels.
    """

    exposures_us: Array
    levels: Array
    weights: Array
    """Zero where the group is clipped."""
    shares: Array
    """Each group's share of the pixels."""
    white: int
    """The highest pixel value in the sweep."""
    saturates: bool
    """Whether pixels pile up at `white`."""

    def of_frames(self, chosen: Array) -> "Table":
        """With no weight on the other frames."""
        return replace(self, weights=self.weights * chosen[:, None])


def tabulate(exposures_us: Array, samples: Array) -> Table:
    """Group the pixels of a still scene. `samples` is frames by pixels."""
    white, saturates = _white_level(samples)
    floor = int(samples.min())
    clips_black = floor == 0 or np.mean(samples == floor) > 2 * np.mean(samples == floor + 1) + 0.01
    levels, weights, groups = [], [], brightness_groups(samples)
    for group in groups:
        values = samples[:, group].astype(np.float32)
        values = values[:, _steadiest(values)]
        clipped = (values >= 0.995 * white) | (clips_black & (values == floor))
        levels.append(values.mean(axis=1, dtype=np.float64) / white)
        weights.append(clipped.mean(axis=1) <= _MOST_CLIPPED)
    shares = np.array([len(group) for group in groups]) / samples.shape[1]
    return Table(
        exposures_us, np.transpose(levels), 1.0 * np.transpose(weights), shares, white, saturates
    )


def brightness_groups(samples: Array) -> list[Array]:
    """Pixel indices from dark to bright: a sum over frames ranks them under any rising response.

    Groups shrink towards both ends, where a few pixels cover a wide range of light.
    """
    order = np.argsort(samples.sum(axis=0, dtype=np.int64), kind="stable")
    count = min(_GROUPS, len(order) // 40 + 1)
    even = np.linspace(0, 1, count + 1)[1:-1]
    bounds = 0.25 * even + 0.75 * (1 - np.cos(np.pi * even)) / 2
    return np.split(order, (bounds * len(order)).astype(int))


def _steadiest(values: Array) -> Array:
    """Leaves out pixels on edges that tremble, on things that move, and dead ones."""
    unrest = np.square(values - np.median(values, axis=1, keepdims=True)).sum(axis=0)
    return np.argsort(unrest, kind="stable")[: math.ceil(_STEADY_SHARE * len(unrest))]


def _white_level(samples: Array) -> tuple[int, bool]:
    """Sensors saturate below full scale too: video at 235, or 12 bits in a 16-bit file."""
    brightest = samples[np.argmax(samples.sum(axis=1, dtype=np.int64))]
    white = max(1, int(np.quantile(brightest, 0.9995)))
    at_white = np.mean(brightest >= 0.99 * white)
    just_below = np.mean(brightest >= 0.95 * white) - at_white
    return white, bool(at_white > just_below + 0.002)
