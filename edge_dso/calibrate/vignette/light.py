"""Frames as small images of the logarithm of light, in which a vignette is a plain offset."""

import numpy as np

from edge_dso.calibrate.fitting import Array
from edge_dso.calibrate.vignette.images import average_down

_DARKEST = 0.002
_BRIGHTEST = 0.98


class LightMeter:
    """Linearises the frames of one camera, and averages them down to about `pixels`."""

    def __init__(
        self, first: Array, inverse_response: Array | None, mask: Array | None, pixels: int
    ) -> None:
        self._binning = max(1, round((first.size / pixels) ** 0.5))
        known = np.array([0, 1]) if inverse_response is None else inverse_response
        levels = np.linspace(0, 1, np.iinfo(first.dtype).max + 1)
        light = np.interp(levels, np.linspace(0, 1, len(known)), known / known[-1])
        self._light = light.astype(np.float32)
        self._saturation = int(np.searchsorted(light, _BRIGHTEST))
        self._ignored = np.zeros(first.shape, bool) if mask is None else mask == 0

    def log_light(self, pixels: Array) -> Array:
        light: Array = np.log(average_down(self._light.take(pixels), self._binning) + 1e-5)
        return light

    def saturated(self, pixels: Array) -> Array:
        saturated: Array = (pixels >= self._saturation) & ~self._ignored
        return saturated

    def trusted(self, pixels: Array, log_light: Array) -> Array:
        """Where a small pixel is a measurement: not saturated, black or masked."""
        spoilt = (self.saturated(pixels) | self._ignored).astype(np.float32)
        trusted: Array = (average_down(spoilt, self._binning) == 0) & (log_light > np.log(_DARKEST))
        return trusted

    def to_frame(self, small_xy: Array) -> Array:
        frame_xy: Array = (small_xy + 0.5) * self._binning - 0.5
        return frame_xy
