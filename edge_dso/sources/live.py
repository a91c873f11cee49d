"""A live camera: opened on demand, exposed for odometry, and reopened after a fault."""

import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from edge_dso.board import is_raspberry_pi
from edge_dso.errors import InputError
from edge_dso.odometry.frame import Frame
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.exposure import AutoExposure, Exposure, ExposureLimits, metered_pixels
from edge_dso.sources.gain import GainControl, GainTable, load_gain
from edge_dso.sources.raw import LentFrame
from edge_dso.sources.sensor import Capture, GainInSteps, Sensor
from edge_dso.sources.source import CameraFault

_log = logging.getLogger(__name__)
_RETRY_S = 0.5
_FRAMES_TO_OBEY = 8
"""libcamera's queue and the sensor's delay. V4L2 frames say when they are in doubt."""
_FIRST_EXPOSURE = Exposure(1000, 1)
_SWINGS = (
    "the brightness swings, so frames do not have the exposure that the camera reports: measure "
    "its gain with `edge-dso calibrate response`, and check camera.linear and camera.control_delay"
)


def driver_of(config: CameraConfig) -> str:
    """`picamera2` or `v4l2`."""
    if config.driver != "auto":
        return config.driver
    return "picamera2" if is_raspberry_pi() and config.device is None else "v4l2"


def open_camera(config: CameraConfig) -> "LiveCamera":
    """The configured camera. It need not be plugged in yet: the first `read` opens the device."""
    if driver_of(config) == "picamera2":
        from edge_dso.sources.pi_library import PiLibrary
        from edge_dso.sources.picamera import PiSensor

        return LiveCamera(config, partial(PiSensor, PiLibrary()), linear=True)
    from edge_dso.sources.v4l2.sensor import V4l2Sensor

    return LiveCamera(config, V4l2Sensor, linear=config.linear)


def use_measured_gain(camera: "LiveCamera", calibration: Path | None) -> None:
    """If the calibration has one."""
    if table := load_gain(calibration):
        camera.use_gain(table)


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
        self.lends = False
        """Whether `read` gives a `LentFrame`, whose buffer goes back at the next read."""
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
        self._gain: GainTable | None = None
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
        if self._last is not None:
            self._last.give_back()
        capture = sensor.lend() if self.lends else sensor.capture()
        self._faulted = False
        if self._last is not None:
            self.dropped += max(0, capture.sequence - self._last.sequence - 1)
        self._last, self.arrival_ns = capture, capture.arrival_ns
        if self._auto and self._auto.swing.is_misreported:
            self._warn(_SWINGS)  # the exposure is better unknown than wrong
            if isinstance(capture.frame, LentFrame):
                return capture.frame.without_exposure()
            return replace(capture.frame, exposure_us=None)
        return capture.frame

    @property
    def limits(self) -> ExposureLimits | None:
        """What can be set on the open camera."""
        return self._sensor.limits if self._sensor else None

    def gain_control(self) -> GainControl | None:
        """None unless the camera is open, and leaves the meaning of its gain to be measured."""
        return self._sensor.gain_control() if isinstance(self._sensor, GainInSteps) else None

    def use_gain(self, table: GainTable | None) -> None:
        """Go by a measured gain, or with None by the config's unit."""
        self._gain, self._auto, self._command = table, None, None
        if isinstance(self._sensor, GainInSteps):
            self._sensor.use_gain(table)

    def set_exposure(self, exposure_us: float, gain: float = 1.0) -> None:
        """Fix the exposure, within the camera's limits. Frames say what they really had."""
        self._fixed, self._auto = Exposure(exposure_us, gain), None

    def frames_at(self, exposure: Exposure, count: int) -> list[Frame]:
        """Fixes the exposure, and returns frames from after the camera has had time to obey."""
        self.set_exposure(*exposure)
        for _ in range(max(_FRAMES_TO_OBEY, self._config.control_delay + 1)):
            self.read()
        return [self.read() for _ in range(count)]

    def auto_exposure(self) -> None:
        self._fixed = None

    def close(self) -> None:
        sensor, last, self._sensor, self._last = self._sensor, self._last, None, None
        if last is not None:
            with contextlib.suppress(CameraFault, OSError):
                last.give_back()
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
        if isinstance(sensor, GainInSteps):
            sensor.use_gain(self._gain)
        self._auto = None
        self._command = self._wanted(sensor)
        sensor.start(self._command)
        if sensor.description != self.description:
            self.description, self.warnings = sensor.description, []
            _log.info("camera: %s", self.description)
        for warning in sensor.warnings:
            self._warn(warning)
        return sensor

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
            _log.warning("%s", warning)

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
        return self._auto.update(metered_pixels(self._last.frame), self._last.frame.exposure_us)
