"""Spreading pixel values that use only a sliver of their range, where no gradient would count."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_log = logging.getLogger(__name__)

FRAMES_SAMPLED = 16

_FULL_SCALE = 65535
_NARROWEST = 20 / 255  # of full scale. The estimator no longer starts at about 16 grey levels.
_FEWEST_LEVELS = 6
_STUCK_PIXELS = 0.005
_HEADROOM = 0.15

Pixels = NDArray[Any]


@dataclass(frozen=True)
class Levels:
    """The values that become black and white."""

    black: int = 0
    white: int | None = None

    def apply(self, pixels: Pixels) -> Pixels:
        if self.white is None or (pixels.itemsize == 1 and self.white > 255):
            return pixels
        return self._table.take(pixels, mode="clip")

    @cached_property
    def _table(self) -> Pixels:
        assert self.white is not None
        ramp = np.linspace(0, _FULL_SCALE, self.white - self.black + 1).round()
        return np.pad(ramp, (self.black, 0)).astype(np.uint16)


def choose_levels(path: Path, samples: Iterable[Pixels], may_lift_black: bool) -> Levels:
    """From frames all over a recording. Lifting black gives up proportion to the light."""
    brightest, low, high, span, is_deep = 0, _FULL_SCALE, 0, 0, False
    for pixels in samples:
        is_deep = pixels.itemsize == 2
        darkest, lightest = _usual_range(pixels)
        brightest = max(brightest, int(pixels.max()))
        low, high, span = min(low, darkest), max(high, lightest), max(span, lightest - darkest)
        if span >= _NARROWEST * _full_scale(pixels) and (brightest >= 4096 or not is_deep):
            return Levels()
    white = 255 if not is_deep else next(w for w in (1023, 4095, _FULL_SCALE) if brightest <= w)
    if may_lift_black and _FEWEST_LEVELS <= span < _NARROWEST * white:
        _log.warning(
            "%s: the frames are nearly flat, from %d to %d of %d, so that range is stretched",
            *(path, low, high, _FULL_SCALE if is_deep else 255),
        )
        margin = round(_HEADROOM * (high - low))
        return Levels(max(0, low - margin), min(high + margin, _FULL_SCALE if is_deep else 255))
    if white in (255, _FULL_SCALE):
        return Levels()
    _log.warning(
        "%s: the 16-bit frames reach only %d, so they are taken for %d-bit data",
        *(path, brightest, white.bit_length()),
    )
    return Levels(0, white)


def is_flat(pixels: Pixels) -> bool:
    darkest, lightest = _usual_range(pixels)
    return lightest - darkest < _NARROWEST * _full_scale(pixels)


def _usual_range(pixels: Pixels) -> tuple[int, int]:
    ordered = np.sort(pixels[::3, ::3], axis=None, kind="stable")
    stuck = int(_STUCK_PIXELS * len(ordered))
    return int(ordered[stuck]), int(ordered[-1 - stuck])


def _full_scale(pixels: Pixels) -> int:
    return 255 if pixels.itemsize == 1 else _FULL_SCALE
