"""A live camera: opened on demand, exposed for odometry, and reopened after a fault."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from edge_dso.board import is_raspberry_pi
from edge_dso.errors import InputError
from edge_dso.frame import Frame
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.exposure import AutoExposure, Exposure
from edge_dso.sources.sensor import Capture, Sensor
from edge_dso.sources.source import CameraFault

_log = logging.getLogger(__name__)
_RETRY_S = 0.5
_FIRST_EXPOSURE = Exposure(1000, 1)


def driver_of(config: CameraConfig) -> str:
    """`picamera2` or `v4l2`."""
    if config.driver != "auto":
        return config.driver
    return "picamera2" if is_raspberry_pi() and config.device is None else "v4l2"


def open_camera(config: CameraConfig) -> "LiveCamera":
    """The configured camera. It need not be plugged in yet: the first `read` opens the device."""
    if driver_of(config) == "picamera2":
        from edge_dso.sources.picamera import PiSensor, import_picamera2

        picamera2 = import_picamera2()
        return LiveCamera(config, partial(PiSensor, picamera2), linear=True)
    from edge_dso.sources.v4l2.sensor import V4l2Sensor

    return LiveCamera(config, V4l2Sensor, linear=config.linear)


class LiveCamera:
    """A `Source` of 16-bit frames, in which the newest frame wins.

    `read` raises CameraFault for what may mend itself, and InputError for a config that this
    camera cannot follow.
    """

    def __init__(
        self, config: CameraConfig, connect: Callable[[CameraConfig], Sensor], *, linear: bool
    ) -> None:
        self.linear = linear
        """Whether pixel values are proportional to light."""
        self.description = ""
        """The sensor and its mode, once a frame has been read."""
        self.warnings: list[str] = []
        self.dropped = 0
        self.arrival_ns = 0
        self._config = config
        self._connect = connect
        self._sensor: Sensor | None = None
        self._faulted = False
        self._last: Capture | None = None
        self._auto: AutoExposure | None = None
        self._command: Exposure | None = None
        self._fixed = Exposure(config.exposure_us, config.gain or 1) if config.exposure_us else None

    def read(self) -> Frame:
        if self._faulted:
            # Closed only now, so that the fault is reported even if closing hangs.
            self.close()
            time.sleep(_RETRY_S)
        self._faulted = True
        sensor = self._sensor or self._open()
        # Steered by the last frame, whose pose is out by now: writing a control can be slow.
        self._steer(sensor)
        capture = sensor.capture()
        self._faulted = False
        if self._last is not None:
            self.dropped += max(0, capture.sequence - self._last.sequence - 1)
        self._last, self.arrival_ns = capture, capture.arrival_ns
        return capture.frame

    def set_exposure(self, exposure_us: float, gain: float = 1.0) -> None:
        """Fix the exposure, within the camera's limits. Frames say what they really had."""
        self._fixed, self._auto = Exposure(exposure_us, gain), None

    def auto_exposure(self) -> None:
        self._fixed = None

    def close(self) -> None:
        sensor, self._sensor, self._last = self._sensor, None, None
        if sensor is not None:
            sensor.close()

    def _open(self) -> Sensor:
        try:
            self._sensor = sensor = self._connect(self._config)
        except InputError as error:
            if not self.description:
                raise
            # This config has worked before, so the camera is to blame, and may yet come back.
            raise CameraFault(str(error)) from None
        # A camera that is plugged in again wakes in its default mode, not the calibrated one.
        self._config = replace(self._config, width=sensor.size[0], height=sensor.size[1])
        self._auto = None
        self._command = self._wanted(sensor)
        sensor.start(self._command)
        if sensor.description != self.description:
            self.description = sensor.description
            self.warnings = sensor.warnings
            _log.info("camera: %s", self.description)
            for warning in self.warnings:
                _log.warning("%s", warning)
        return sensor

    def _steer(self, sensor: Sensor) -> None:
        wanted = self._wanted(sensor)
        if wanted is not None and wanted != self._command:
            sensor.set_exposure(wanted)
            self._command = wanted

    def _wanted(self, sensor: Sensor) -> Exposure | None:
        if sensor.limits is None:
            return None
        if self._fixed is not None:
            return sensor.limits.clamp(self._fixed)
        if self._auto is None:
            cap = Exposure(self._config.max_exposure_us, self._config.max_gain)
            start = self._command or _FIRST_EXPOSURE
            self._auto = AutoExposure(sensor.limits.capped(cap), start, linear=self.linear)
        if self._last is None or self._last.frame.exposure_us is None:
            return self._auto.command
        return self._auto.update(self._last.frame.pixels, self._last.frame.exposure_us)
