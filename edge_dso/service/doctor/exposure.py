"""Whether the brightness that is seen follows the exposure that is asked for."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_dso.service.doctor.finding import Finding, Verdict
from edge_dso.sources.exposure import Exposure, rough_light
from edge_dso.sources.live import LiveCamera

_SHUTTER_FACTOR = 2
_GAINS = (1.5, 4)
_DIMMEST, _BRIGHTEST = 0.02, 0.6
"""The share of saturation between which pixels can be compared."""
# Light against exposure, as an exponent. Without a calibration, a gamma curve is only guessed at.
_LINEAR_SLOPES, _CURVED_SLOPES = (0.85, 1.15), (0.4, 1.8)
_GAIN_WARNING, _GAIN_FAILURE = 1.15, 1.5
_MEASURE_GAIN = "measure it with `edge-dso calibrate response`"


class _Look(NamedTuple):
    light: NDArray[np.float64]
    exposure_us: float


def check_exposure(camera: LiveCamera) -> Finding:
    """Halves the shutter, then trades shutter for gain, which no response curve can disguise."""
    if camera.limits is None:
        return Finding(Verdict.SKIPPED, "the camera's exposure cannot be set")
    if (first := _well_lit(camera)) is None:
        return Finding(Verdict.SKIPPED, "the scene is too dark or too bright to tell")
    time_us, usable = first.exposure_us, (first.light > _DIMMEST) & (first.light < _BRIGHTEST)

    def against_first(exposure: Exposure) -> tuple[float, float]:
        """Logarithms of the light that is seen, and of the exposure that is reported."""
        look = _look(camera, exposure)
        seen = max(float(np.median(look.light[usable] / first.light[usable])), 1e-6)
        return math.log(seen), math.log(look.exposure_us / time_us)

    seen, reported = against_first(Exposure(time_us / _SHUTTER_FACTOR, 1))
    gains = [gain for gain in _GAINS if gain <= camera.limits.most.gain]
    trades = [against_first(Exposure(time_us / gain, gain)) for gain in gains]
    if abs(against_first(Exposure(time_us, 1))[0]) > math.log(_GAIN_WARNING) / 2:
        return Finding(Verdict.SKIPPED, "the light or the view changed: hold the camera still")
    if not reported:
        return Finding(Verdict.SKIPPED, "the scene is too bright to tell")
    slope = seen / reported
    if finding := _shutter_fault(slope, linear=camera.linear):
        return finding
    errors = [seen / slope - reported for seen, reported in trades]
    return _gain_finding(dict(zip(gains, errors, strict=True)))


def _shutter_fault(slope: float, *, linear: bool) -> Finding | None:
    least, most = _LINEAR_SLOPES if linear else _CURVED_SLOPES
    if least < slope < most:
        return None
    seen = f"half the exposure gives {0.5**slope:.0%} of the light"
    if slope < 0.15:
        return Finding(Verdict.FAILED, f"{seen}: switch off the camera's own exposure control")
    keys = "camera.linear and camera.black_level" if linear else "whether camera.linear is true"
    return Finding(Verdict.WARNING, f"{seen}: check {keys}")


def _gain_finding(errors: dict[float, float]) -> Finding:
    if not errors:
        return Finding(Verdict.OK, "brightness follows the shutter; the gain is not used")
    gain = max(errors, key=lambda gain: abs(errors[gain]))
    if abs(errors[gain]) < math.log(_GAIN_WARNING):
        return Finding(Verdict.OK, "brightness follows the shutter and the gain")
    verdict = Verdict.FAILED if abs(errors[gain]) > math.log(_GAIN_FAILURE) else Verdict.WARNING
    return Finding(
        verdict, f"a gain of {gain:g} acts as {gain * math.exp(errors[gain]):.1f}: {_MEASURE_GAIN}"
    )


def _well_lit(camera: LiveCamera) -> _Look | None:
    """At the least gain, with the shutter that brings the middle of the image to about a fifth."""
    time_us = 4000.0
    for _ in range(4):
        look = _look(camera, Exposure(time_us, 1))
        middle = float(np.median(look.light))
        if 0.08 < middle < 0.3:
            break
        time_us *= 0.1 if middle > 0.9 else min(0.18 / max(middle, 1e-6), 10)
    return look if 2 * _DIMMEST < middle < _BRIGHTEST else None


def _look(camera: LiveCamera, exposure: Exposure) -> _Look:
    frames = camera.frames_at(exposure, count=3)
    light = np.mean([rough_light(frame.pixels, linear=camera.linear) for frame in frames], axis=0)
    return _Look(light, frames[-1].exposure_us or exposure.product_us)
