"""A V4L2 camera as a `Sensor`."""

import contextlib
import errno
import time
from collections.abc import Iterator
from functools import partial

from edge_dso.errors import InputError
from edge_dso.sources.access import REFUSALS
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.exposure import Exposure, ExposureLimits
from edge_dso.sources.gain import GAIN_FILE, GainControl, GainTable
from edge_dso.sources.raw import LentFrame
from edge_dso.sources.sensor import BUFFERS, FIRST_FRAME_S, STALL_S, Capture, rate_warnings
from edge_dso.sources.source import CameraAbsent, CameraFault
from edge_dso.sources.v4l2 import abi
from edge_dso.sources.v4l2.clock import DriverClock, can_stamp_exposure_start
from edge_dso.sources.v4l2.controls import take_control
from edge_dso.sources.v4l2.device import Device
from edge_dso.sources.v4l2.mode import set_mode, set_rate
from edge_dso.sources.v4l2.tegra import channel_refusal

_STREAMING_CAPTURE = abi.V4L2_CAP_VIDEO_CAPTURE | abi.V4L2_CAP_STREAMING
_NOT_A_CAMERA = "is not a camera: set camera.device to one from `v4l2-ctl --list-devices`"
_FAULTS: dict[int | None, str] = {
    errno.ENOENT: "does not exist: plug the camera in, or set camera.device",
    errno.ENODEV: "was unplugged: check its cable and its power",
    **REFUSALS,
    errno.EBUSY: "is in use by another program: stop that",
    errno.ENOTTY: _NOT_A_CAMERA,
}
_OTHER_GAIN = (
    f"{GAIN_FILE} is of another camera, and is not used: run `edge-dso calibrate response`"
)
_NO_EXPOSURE = (
    "the camera's exposure cannot be set: if it has an exposure control, give its step as "
    "camera.exposure_unit_us"
)


class V4l2Sensor:
    warnings: list[str]
    limits: ExposureLimits | None

    def __init__(self, config: CameraConfig) -> None:
        self._path = config.device_path
        self._timeout_s = FIRST_FRAME_S
        with self._as_fault():
            self._device = Device(self._path)
            try:
                self._configure(config)
            except BaseException:
                self.close()
                raise

    def start(self, exposure: Exposure | None) -> None:
        if exposure is not None:
            self.set_exposure(exposure)
        with self._as_fault():
            self._device.start(BUFFERS)

    def capture(self) -> Capture:
        return self.lend().kept()

    def lend(self) -> Capture:
        with self._as_fault():
            buffer = self._await_newest()
        arrival_ns = time.monotonic_ns()
        self._timeout_s = STALL_S
        exposure_us = self._controls.next_frame_us() if self._controls else None
        time_ns = self._mid_exposure_ns(buffer, arrival_ns)
        memory, give_back = self._device.memory[buffer.index], partial(self._enqueue, buffer)
        frame = LentFrame(self._format, memory, time_ns, exposure_us, give_back)
        return Capture(frame, buffer.sequence, arrival_ns)

    def set_exposure(self, exposure: Exposure) -> None:
        if self._controls is not None:
            with self._as_fault():
                self._controls.set(exposure)

    def gain_control(self) -> GainControl | None:
        return self._controls.gain_control() if self._controls else None

    def use_gain(self, table: GainTable | None) -> None:
        if self._controls is not None:
            if not self._controls.use_gain(table):
                self.warnings.append(_OTHER_GAIN)
            self.limits = self._controls.limits

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._device.close()

    def _configure(self, config: CameraConfig) -> None:
        capability = self._device.capability()
        if capability.device_caps & _STREAMING_CAPTURE != _STREAMING_CAPTURE:
            raise CameraFault(f"{self._path} {_NOT_A_CAMERA}")
        self._is_tegra = is_tegra = capability.driver.startswith(b"tegra")
        try:
            name, self._format = set_mode(self._device, config, is_tegra=is_tegra)
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None
        fps = set_rate(self._device, config.fps)
        # A camera that runs faster than was asked would cut a long exposure short, unseen.
        self._controls = take_control(self._device, config, 1e6 / max(fps or 0, config.fps))
        if self._controls is None and config.exposure_us is not None:
            raise InputError(f"{self._path}: camera.exposure_us is set, but {_NO_EXPOSURE}")
        self._clock = DriverClock(is_tegra=is_tegra)
        self._can_stamp_start = can_stamp_exposure_start(capability.driver)
        self.limits = self._controls.limits if self._controls else None
        self.warnings = [] if self._controls else [_NO_EXPOSURE]
        self.warnings += rate_warnings(fps, config.fps)
        card = capability.card.decode(errors="replace")
        self.size = self._format.width, self._format.height
        self.description = f"{card}, {self.size[0]} x {self.size[1]} {name}"

    def _await_newest(self) -> abi.v4l2_buffer:
        deadline = time.monotonic() + self._timeout_s
        while (buffer := self._newest()) is None:
            remaining_s = deadline - time.monotonic()
            if remaining_s <= 0:
                raise CameraFault(self._why_silent())
            self._device.wait(remaining_s)
        return buffer

    def _enqueue(self, buffer: abi.v4l2_buffer) -> None:
        with self._as_fault():
            self._device.enqueue(buffer)

    def _why_silent(self) -> str:
        if self._is_tegra and (refusal := channel_refusal()):
            return f"{self._path} gives no frames, as {refusal}"
        return f"{self._path} has stalled: check its cable and its power"

    def _newest(self) -> abi.v4l2_buffer | None:
        """Of the filled buffers, hand all but the newest whole one straight back."""
        filled = list(iter(self._device.dequeue, None))
        newest = next(filter(self._is_whole, reversed(filled)), None)
        for buffer in filled:
            if buffer is not newest:
                self._device.enqueue(buffer)
        return newest

    def _is_whole(self, buffer: abi.v4l2_buffer) -> bool:
        needed = self._format.buffer_bytes
        return not buffer.flags & abi.V4L2_BUF_FLAG_ERROR and buffer.bytesused >= needed

    def _mid_exposure_ns(self, buffer: abi.v4l2_buffer, arrival_ns: int) -> int:
        stamp_ns = buffer.timestamp.tv_sec * 10**9 + buffer.timestamp.tv_usec * 1000
        time_ns = self._clock.monotonic_ns(stamp_ns, arrival_ns)
        half_ns = round(self._controls.latest.time_us * 500) if self._controls else 0
        stamps_the_start = self._can_stamp_start and buffer.flags & abi.V4L2_BUF_FLAG_TSTAMP_SRC_SOE
        return time_ns + half_ns if stamps_the_start else time_ns - half_ns

    @contextlib.contextmanager
    def _as_fault(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = _FAULTS.get(error.errno, f"failed ({error.strerror}): see `sudo dmesg`")
            kind = CameraAbsent if error.errno == errno.ENOENT else CameraFault
            raise kind(f"{self._path} {cause}") from None
