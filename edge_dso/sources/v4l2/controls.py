"""Exposure and gain, from each driver's own units to microseconds and a factor."""

import math

from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.exposure import Exposure, ExposureLimits
from edge_dso.sources.v4l2 import abi
from edge_dso.sources.v4l2.device import Device

_EXPOSURE_UNITS_US = {
    abi.TEGRA_EXPOSURE: 1.0,
    abi.V4L2_CID_EXPOSURE_ABSOLUTE: 100.0,
    abi.V4L2_CID_EXPOSURE: None,  # up to the driver, and often sensor lines
}
_GAINS = (abi.TEGRA_GAIN, abi.V4L2_CID_ANALOGUE_GAIN, abi.V4L2_CID_GAIN)
_MOST_DB = 120


def take_control(device: Device, config: CameraConfig) -> "Controls | None":
    """Switch the camera's own exposure control off, unless ours could not replace it."""
    shutter = device.control(*_EXPOSURE_UNITS_US)
    unit_us = shutter and (config.exposure_unit_us or _EXPOSURE_UNITS_US[shutter.id])
    if shutter is None or not unit_us:
        return None
    has_automatic = device.control(abi.V4L2_CID_EXPOSURE_AUTO) is not None
    is_manual = device.try_control(abi.V4L2_CID_EXPOSURE_AUTO, abi.V4L2_EXPOSURE_MANUAL)
    if has_automatic and not is_manual:
        return None
    device.try_control(abi.V4L2_CID_EXPOSURE_AUTO_PRIORITY, 0)
    device.try_control(abi.V4L2_CID_AUTOGAIN, 0)
    return Controls(device, config, shutter, unit_us)


class Controls:
    """Sets the exposure, and works out what each frame had, as V4L2 buffers do not say."""

    def __init__(
        self, device: Device, config: CameraConfig, shutter: abi.v4l2_query_ext_ctrl, unit_us: float
    ) -> None:
        self._device = device
        self._config = config
        self._shutter = shutter
        self._unit_us = unit_us
        # A gain of unknown unit is left alone: being constant, it cancels between frames.
        self._gain = device.control(*_GAINS) if config.gain_unit or config.gain_unit_db else None
        self._steps: tuple[int, int] | None = None
        self._frames_in_doubt = 0
        self.limits = self._limits()
        self.latest = self.limits.least
        """What the driver was last set to."""

    def set(self, exposure: Exposure) -> None:
        shutter = self._device.set_control(self._shutter, round(exposure.time_us / self._unit_us))
        gain = 0
        if self._gain is not None:
            gain = self._device.set_control(self._gain, self._gain_steps(exposure.gain))
        if (shutter, gain) != self._steps:
            self._steps = (shutter, gain)
            self.latest = Exposure(shutter * self._unit_us, self._gain_factor(gain))
            # One more than the delay, for a frame that was already waiting to be delivered.
            self._frames_in_doubt = self._config.control_delay + 1

    def next_frame_us(self) -> float | None:
        """Exposure times gain of the next frame delivered, or None if a change may be under way."""
        if self._frames_in_doubt:
            self._frames_in_doubt -= 1
            return None
        return self.latest.product_us

    def _limits(self) -> ExposureLimits:
        gains = (self._gain.minimum, self._gain.maximum) if self._gain else (0, 0)
        least_gain, most_gain = (max(self._gain_factor(steps), 1) for steps in gains)
        shortest_us = max(self._shutter.minimum, 1) * self._unit_us
        longest_us = min(self._shutter.maximum * self._unit_us, 1e6 / self._config.fps)
        return ExposureLimits(Exposure(shortest_us, least_gain), Exposure(longest_us, most_gain))

    def _gain_factor(self, steps: int) -> float:
        if self._gain is None:
            return 1.0
        if self._config.gain_unit:
            return steps * self._config.gain_unit
        return math.pow(10, min(steps * (self._config.gain_unit_db or 0), _MOST_DB) / 20)

    def _gain_steps(self, factor: float) -> int:
        if self._config.gain_unit_db:
            return round(20 * math.log10(factor) / self._config.gain_unit_db)
        return round(factor / (self._config.gain_unit or 1))
