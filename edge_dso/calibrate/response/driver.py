"""Steps a live camera through its exposures."""

from collections.abc import Callable, Iterator

import numpy as np

from edge_dso.calibrate.step import known_exposure_us
from edge_dso.odometry.frame import Frame

_START_US = 2000.0
_SHORTEST_US, _LONGEST_US = 2.0, 1e6
# With no common power, since a curve could ripple unseen between the rungs of one even ladder.
_FINE_STEP, _COARSE_STEP = 1.14, 1.55
_PATIENCE_FRAMES = 20
_STUCK_FACTOR = 2.2


class SweepDriver:
    """Goes down to black, up to white and back, so that light that drifts shows as a misfit.

    Cameras round, clamp and delay commands, so only the exposure that a frame reports counts.
    """

    def __init__(self, read: Callable[[], Frame], set_exposure: Callable[[float], None]) -> None:
        self._read, self._set_exposure = read, set_exposure
        self._wanted_us = _START_US
        self._reported_us: float | None = None

    def frames(self) -> Iterator[Frame]:
        yield self._settled_frame()
        yield from self._walk(1 / _COARSE_STEP, _SHORTEST_US, lambda f: _level(f, 0.99) < 0.02)
        yield from self._walk(_FINE_STEP, _LONGEST_US, lambda f: _level(f, 0.25) > 0.9)
        yield from self._walk(1 / _COARSE_STEP, _SHORTEST_US, lambda f: _level(f, 0.9) < 0.2)

    def _walk(self, step: float, end_us: float, done: Callable[[Frame], bool]) -> Iterator[Frame]:
        """Until a frame is `done`, or the camera follows no further."""
        obeyed_us = self._wanted_us
        while (self._wanted_us < end_us) == (step > 1):
            self._wanted_us *= step
            before_us, frame = self._reported_us, self._settled_frame()
            if self._reported_us != before_us:
                obeyed_us = self._wanted_us
                yield frame
            if done(frame) or not 1 / _STUCK_FACTOR < self._wanted_us / obeyed_us < _STUCK_FACTOR:
                break
        self._wanted_us = obeyed_us

    def _settled_frame(self) -> Frame:
        """The second frame at a new exposure, since the first may have caught the change."""
        self._set_exposure(self._wanted_us)
        before_us = self._reported_us
        for _ in range(_PATIENCE_FRAMES):
            frame = self._read()
            previous_us, self._reported_us = self._reported_us, known_exposure_us(frame)
            if before_us and previous_us and before_us != previous_us == self._reported_us:
                break
        return frame


def _level(frame: Frame, quantile: float) -> float:
    return float(np.quantile(frame.pixels[::8, ::8], quantile) / np.iinfo(frame.pixels.dtype).max)
