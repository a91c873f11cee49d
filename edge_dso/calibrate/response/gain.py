"""What a camera's gain control really does, measured against the response just found."""

import math
from dataclasses import dataclass

import numpy as np

from edge_dso.calibrate.fitting import Array
from edge_dso.calibrate.response.checks import STEADY_LIGHT
from edge_dso.calibrate.step import Refusal
from edge_dso.sources.exposure import Exposure
from edge_dso.sources.gain import GainControl, GainTable
from edge_dso.sources.live import LiveCamera

_MOST_GAIN = 32
"""Beyond it a frame is mostly noise."""
_LEAST_RISE, _AIMED_RISE, _MOST_RISE = 1.03, 1.09, 1.14
"""From one row of the table to the next: within what exposure control leaves alone."""
_MOST_LOOKS = 150
_MOST_DRIFT = 0.05
_FRAMES = 3
# Shares of saturation. An anchor's pixels have room to double and more, also in a Bayer cell.
_DIMMEST, _AIM, _BRIGHTEST = 0.03, 0.12, 0.22
_REACH = 2.0


@dataclass(frozen=True)
class _Anchor:
    """A view at a known gain, against which higher gains are measured at the same shutter."""

    time_us: float
    factor: float
    usable: Array
    light: float


def measure_gain(camera: LiveCamera, control: GainControl, response: Array) -> GainTable:
    """The camera must stand still. It is left at a gain of one, with no table."""
    meter = _Meter(camera, control, response)
    try:
        first = meter.anchor(control.unity, 1.0, time_us=4000)
        factors = _climb(meter, control, first)
        drift = meter.factor(control.unity, first) - 1
    finally:
        meter.look(control.unity, 4000)
        camera.use_gain(None)
        camera.auto_exposure()
    if abs(drift) > _MOST_DRIFT:
        raise Refusal(f"the light changed by {abs(drift):.0%} meanwhile", STEADY_LIGHT)
    return GainTable((control.least, control.most), factors)


def _climb(meter: "_Meter", control: GainControl, anchor: _Anchor) -> dict[int, float]:
    """Strides up the control, each stride sized by what the last one did."""
    factors = {control.unity: 1.0}
    setting, factor, stride = control.unity, 1.0, max(1, (control.most - control.unity) // 100)
    for _ in range(_MOST_LOOKS):
        if setting >= control.most or factor >= _MOST_GAIN:
            break
        trial = min(setting + stride, control.most)
        seen = meter.factor(trial, anchor)
        rise = seen / factor
        if rise > _MOST_RISE and trial > setting + 1:
            stride = (trial - setting) // 2
            continue
        if rise < 1 / _AIMED_RISE:
            raise Refusal("the image darkens as the gain rises", STEADY_LIGHT)
        setting = trial
        if rise >= _LEAST_RISE:
            factors[setting] = factor = seen
        growth = math.log(_AIMED_RISE) / math.log(max(rise, 1.001))
        stride = math.ceil(stride * min(growth, 2))
        if rise >= _LEAST_RISE and factor > _REACH * anchor.factor:
            anchor = meter.anchor(setting, factor, anchor.time_us * anchor.factor / factor)
    return factors


class _Meter:
    def __init__(self, camera: LiveCamera, control: GainControl, response: Array) -> None:
        self._camera, self._control = camera, control
        self._levels = np.linspace(0, 65535, len(response))
        self._response = (response - response[0]) / (response[-1] - response[0])

    def look(self, setting: int, time_us: float) -> Array:
        """The light in a grid of pixels. A table of one row holds the control at its setting."""
        self._camera.use_gain(GainTable((self._control.least, self._control.most), {setting: 1.0}))
        frames = self._camera.frames_at(Exposure(time_us, 1), _FRAMES)
        every = max(1, min(frames[0].pixels.shape) // 64)
        grids = [frame.pixels[::every, ::every] for frame in frames]
        return np.asarray(np.interp(grids, self._levels, self._response).mean(axis=0))

    def anchor(self, setting: int, factor: float, time_us: float) -> _Anchor:
        for _ in range(6):
            light = self.look(setting, time_us)
            usable = (light > _DIMMEST) & (light < _BRIGHTEST)
            if usable.mean() > 0.2:
                # Pixels that were chosen for their noise would bias the view that chose them.
                return _Anchor(time_us, factor, usable, self.look(setting, time_us)[usable].mean())
            time_us *= np.clip(_AIM / max(np.median(light), 1e-6), 0.1, 10)
        if np.median(light) > _AIM:
            raise Refusal("the scene is too bright for its higher gains", "use less light")
        raise Refusal("the scene is too dark at its least gain", "add light")

    def factor(self, setting: int, anchor: _Anchor) -> float:
        light = self.look(setting, anchor.time_us)[anchor.usable].mean()
        return float(anchor.factor * light / anchor.light)
