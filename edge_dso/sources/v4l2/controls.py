"""Exposure and gain, from each driver's own units to microseconds and a factor."""

import math

from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.exposure import Exposure, ExposureLimits
from edge_dso.sources.gain import GainControl, GainTable
from edge_dso.sources.v4l2 import abi
from edge_dso.sources.v4l2.device import Device

_EXPOSURE_UNITS_US = {
    abi.TEGRA_EXPOSURE: 1.0,
    abi.V4L2_CID_EXPOSURE_ABSOLUTE: 100.0,
    abi.V4L2_CID_EXPOSURE: None,  # up to the driver, and often sensor lines
}
_GAINS = (abi.TEGRA_GAIN, abi.V4L2_CID_ANALOGUE_GAIN, abi.V4L2_CID_GAIN)
_MOST_DB = 120


def take_control(device: Device, config: CameraConfig, frame_us: float) -> "Controls | None":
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
    return Controls(device, config, shutter, unit_us, frame_us)


class Controls:
    """Sets the exposure, and works out what each frame had, as V4L2 buffers do not say."""

    def __init__(
        self,
        device: Device,
        config: CameraConfig,
        shutter: abi.v4l2_query_ext_ctrl,
        unit_us: float,
        frame_us: float,
    ) -> None:
        self._device = device
        self._config = config
        self._shutter = shutter
        self._unit_us = unit_us
        self._frame_us = frame_us
        self._gain = device.control(*_GAINS)
        self._has_unit = bool(config.gain_unit or config.gain_unit_db)
        self._table: GainTable | None = None
        self._steps: tuple[int, int] | None = None
        self._frames_in_doubt = 0
        self.limits = self._limits()
        self.latest = self.limits.least
        """What the driver was last set to."""

    def gain_control(self) -> GainControl | None:
        if self._gain is None:
            return None
        least, most = self._gain.minimum, self._gain.maximum
        unity = self._steps_by_unit(1) if self._has_unit else self._gain.default_value
        return GainControl(least, most, min(max(unity, least), most))

    def use_gain(self, table: GainTable | None) -> bool:
        """False if the table is of another control, and so is not used."""
        control = self.gain_control()
        fits = table is None or (control is not None and table.span == control[:2])
        self._table = table if fits else None
        self.limits = self._limits()
        return fits

    def set(self, exposure: Exposure) -> None:
        shutter = self._device.set_control(self._shutter, round(exposure.time_us / self._unit_us))
        gain, factor = self._set_gain(exposure.gain)
        self.latest = Exposure(shutter * self._unit_us, factor)
        if (shutter, gain) != self._steps:
            self._steps = (shutter, gain)
            # One more than the delay, for a frame that was already waiting to be delivered.
            self._frames_in_doubt = self._config.control_delay + 1

    def next_frame_us(self) -> float | None:
        """Exposure times gain of the next frame delivered, or None if a change may be under way."""
        if self._frames_in_doubt:
            self._frames_in_doubt -= 1
            return None
        return self.latest.product_us

    def _set_gain(self, factor: float) -> tuple[int, float]:
        """Returns the setting and its factor."""
        if self._gain and self._table:
            setting = self._table.nearest_setting(factor)
            return self._device.set_control(self._gain, setting), self._table.factors[setting]
        if self._gain and self._has_unit:
            setting = self._device.set_control(self._gain, self._steps_by_unit(factor))
            return setting, self._factor_by_unit(setting)
        return 0, 1.0  # an unknown gain is left alone: being constant, it cancels between frames

    def _limits(self) -> ExposureLimits:
        gains = [1.0]
        if self._table:
            gains = list(self._table.factors.values())
        elif self._gain and self._has_unit:
            gains = [self._factor_by_unit(at) for at in (self._gain.minimum, self._gain.maximum)]
        least_gain, most_gain = max(gains[0], 1), max(gains[-1], 1)
        shortest_us = max(self._shutter.minimum, 1) * self._unit_us
        longest_us = min(self._shutter.maximum * self._unit_us, self._frame_us)
        return ExposureLimits(Exposure(shortest_us, least_gain), Exposure(longest_us, most_gain))

    def _factor_by_unit(self, steps: int) -> float:
        if self._config.gain_unit:
            return steps * self._config.gain_unit
        return math.pow(10, min(steps * (self._config.gain_unit_db or 0), _MOST_DB) / 20)

    def _steps_by_unit(self, factor: float) -> int:
        if self._config.gain_unit_db:
            return round(20 * math.log10(factor) / self._config.gain_unit_db)
        return round(factor / (self._config.gain_unit or 1))
