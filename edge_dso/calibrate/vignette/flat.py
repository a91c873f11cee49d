"""Pairs from a flat field, where any two places are equally bright."""

import numpy as np

from edge_dso.calibrate.step import Refusal
from edge_dso.calibrate.vignette.light import LightMeter
from edge_dso.calibrate.vignette.pairs import Pairs, one_leg
from edge_dso.odometry.frame import Frame

_FRAMES = 90
_PAIRS_A_FRAME = 300
_PAIRS_OF_THE_FIRST = 3000
"""So that one image is enough."""
_DIMMEST = 0.03


class FlatPairs:
    PIXELS = 80 * 60
    MISFIT_REMEDY = "fill the image with a blank, evenly lit surface, or leave out --flat"
    exposures_known = True
    """Both places of a pair are in one frame."""

    def __init__(self, meter: LightMeter) -> None:
        self.progress = 0.0
        self.hint = ""
        self._meter = meter
        self._used = 0
        self._random = np.random.default_rng(0)

    def why_too_few(self) -> Refusal:
        return Refusal("no frame of the flat field is well exposed", self.hint)

    def add(self, frame: Frame) -> Pairs | None:
        light = self._meter.log_light(frame.pixels)
        rows, columns = np.nonzero(self._meter.trusted(frame.pixels, light))
        if self._meter.saturated(frame.pixels).mean() > 0.02:
            self.hint = "use less light, as the image saturates"
            return None
        if len(rows) < 2 or light[rows, columns].mean() < np.log(_DIMMEST):
            self.hint = "use more light, as the image is too dark"
            return None
        count = _PAIRS_A_FRAME if self._used else _PAIRS_OF_THE_FIRST
        first, second = self._random.integers(len(rows), size=(2, count))
        places, values = self._meter.to_frame(np.stack([columns, rows], 1)), light[rows, columns]
        self._used += 1
        self.progress, self.hint = min(1, self._used / _FRAMES), "roll the camera slowly"
        return one_leg(places[first], places[second], values[second] - values[first])
