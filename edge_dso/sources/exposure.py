"""Exposure control for odometry: a short shutter first, gain after that, and small steps."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_dso.odometry.frame import Frame
from edge_dso.sources.raw import LentFrame
from edge_dso.sources.swing import SwingWatch

_FULL_SCALE = 65535
TARGET_LIGHT = 0.22
"""Mean level to aim for, which leaves two stops above it for highlights."""
_GAMMA = 2.2
_HIGHLIGHT_PERCENTILE = 90
_HIGHLIGHT_LIMIT = 0.85
_LARGEST_STEP = math.log(1.25)
_TOLERANCE = math.log(1.15)
_SAMPLES_A_SIDE = 32


class Exposure(NamedTuple):
    time_us: float
    gain: float

    @property
    def product_us(self) -> float:
        return self.time_us * self.gain


@dataclass(frozen=True)
class ExposureLimits:
    least: Exposure
    most: Exposure

    def clamp(self, wanted: Exposure) -> Exposure:
        return Exposure(
            max(self.least.time_us, min(wanted.time_us, self.most.time_us)),
            max(self.least.gain, min(wanted.gain, self.most.gain)),
        )

    def capped(self, most: Exposure) -> "ExposureLimits":
        return ExposureLimits(self.least, self.clamp(most))

    def split(self, product_us: float) -> Exposure:
        """Gain adds noise, so it makes up only what the shutter may not."""
        time_us = self.clamp(Exposure(product_us / self.least.gain, 1)).time_us
        return self.clamp(Exposure(time_us, product_us / time_us))


def _grid_of(shape: tuple[int, ...]) -> slice:
    every = max(1, min(shape) // _SAMPLES_A_SIDE)
    return slice(every // 2, None, every)


def metered_pixels(frame: Frame) -> NDArray[Any]:
    """All that `rough_light` needs of a frame. Of a lent one, no more is unpacked."""
    if not isinstance(frame, LentFrame):
        return frame.pixels
    grid = _grid_of(frame.format.shape)
    return frame.format.unpack_rows(frame.buffer, range(frame.format.shape[0])[grid])[:, grid]


def rough_light(pixels: NDArray[Any], *, linear: bool) -> NDArray[np.float64]:
    """A grid of a 16-bit frame's pixels as shares of saturation, under the usual gamma if any."""
    grid = _grid_of(pixels.shape)
    levels = pixels[grid, grid].ravel() / _FULL_SCALE
    return np.asarray(levels if linear else levels**_GAMMA)


class AutoExposure:
    """Steers towards a well-lit image.

    The goal is worked out from the exposure that each frame really had, and not from the last
    command. So commands still on their way to the sensor are never counted twice, and the loop is
    stable under any control delay. A camera that misreports its exposure can still make it swing,
    and is then steered more gently.
    """

    def __init__(self, limits: ExposureLimits, start: Exposure, *, linear: bool) -> None:
        self._limits = limits
        self._linear = linear
        self.swing = SwingWatch()
        self.command = limits.split(start.product_us)

    def update(self, pixels: NDArray[Any], had_us: float) -> Exposure:
        """The next command, given a 16-bit frame and the exposure times gain that it had."""
        had, error = math.log(had_us), math.log(self._correction(pixels))
        self.swing.add(had, had + error)
        self.swing.note_error(int(np.sign(error)) if abs(error) > _TOLERANCE else 0)
        damping = self.swing.damping
        step = error + (had - math.log(self.command.product_us)) / damping
        if abs(step) >= _TOLERANCE:
            step = damping * min(max(step, -_LARGEST_STEP), _LARGEST_STEP)
            self.command = self._limits.split(self.command.product_us * math.exp(step))
        return self.command

    def _correction(self, pixels: NDArray[Any]) -> float:
        """The factor by which this frame should have had more light."""
        light = np.sort(rough_light(pixels, linear=self._linear))
        darkest = 1 / _FULL_SCALE
        for_mean = TARGET_LIGHT / max(float(light.mean()), darkest)
        highlight = float(light[len(light) * _HIGHLIGHT_PERCENTILE // 100])
        # Highlights may cost one stop and no more: a bright sky must not black out the ground.
        return min(for_mean, max(_HIGHLIGHT_LIMIT / max(highlight, darkest), for_mean / 2))
