"""A V4L2 driver in place of the kernel's: it answers ioctls, and its buffers are a plain file."""

import ctypes
import errno
import mmap
import os
import time
from collections import deque

import numpy as np

from edge_dso.sources.v4l2 import abi

FULL_EXPOSURE_US = 5000
"""Light of 1 just saturates the sensor at this exposure times gain."""

UVC_CONTROLS = {
    abi.V4L2_CID_EXPOSURE_AUTO: (0, 3, 3),
    abi.V4L2_CID_EXPOSURE_AUTO_PRIORITY: (0, 1, 1),
    abi.V4L2_CID_EXPOSURE_ABSOLUTE: (1, 5000, 156),
    abi.V4L2_CID_GAIN: (0, 100, 0),
}
TEGRA_CONTROLS = {
    abi.TEGRA_EXPOSURE: (29, 1_000_000, 10_000),
    abi.TEGRA_GAIN: (0, 48_000, 0),
    abi.TEGRA_FRAME_RATE: (0, 60_300, 0),
    abi.TEGRA_BYPASS_MODE: (0, 1, 1),
    abi.TEGRA_OVERRIDE_ENABLE: (0, 1, 0),
    abi.TEGRA_PREFERRED_STRIDE: (0, 65535, 0),
}
LINE_CONTROLS = {abi.V4L2_CID_EXPOSURE: (1, 2000, 500), abi.V4L2_CID_ANALOGUE_GAIN: (16, 255, 16)}
LINE_US = 14.8


def true_decibels(setting):
    return 10 ** (setting / 20_000)


def ov9281_gain(setting):
    """Vision Components maps its 0 to 12000 "mdB" onto a register that counts sixteenths."""
    return (16 + (255 - 16) * setting // 12_000) / 16


_REQUESTS = {value: name.lower() for name, value in vars(abi).items() if name.startswith("VIDIOC")}
_INTEGER64 = (abi.TEGRA_EXPOSURE, abi.TEGRA_GAIN, abi.TEGRA_FRAME_RATE)
_SLOT_BYTES = 16 * mmap.ALLOCATIONGRANULARITY


def _fail(number):
    raise OSError(number, os.strerror(number))


class Driver:
    """Set its attributes to describe the camera. It takes a frame whenever one is waited for."""

    def __init__(self, path):
        self.path = path
        self.name, self.capabilities = b"uvcvideo", 0x04200001
        self.formats, self.size, self.padding, self.shift = ["MJPG", "YUYV"], (72, 48), 8, 0
        self.other_sizes = []
        self.use_controls(UVC_CONTROLS)
        self.delay, self.light, self.black = 2, 0.5, 0
        self.clock_offset_ns, self.flags = 0, 0x12000  # uvcvideo always claims the exposure's start
        self.error, self.stalled, self.fps = None, False, None
        self.fastest_fps, self.paced_fps = 1000, None
        """The most that it grants; and if set, what its timestamps show, whatever it granted."""
        self.gamma, self.noise = 1, 0
        self.tegra_gain, self.usb_gain = true_decibels, lambda setting: 1
        self.taken = []
        """Each frame's timestamp on CLOCK_MONOTONIC, and its exposure times gain."""
        self.plug()

    def use_controls(self, controls):
        self.ranges = controls
        self.values = {control: default for control, (_, _, default) in controls.items()}

    def plug(self):
        self.error = None
        self.path.write_bytes(bytes(8 * _SLOT_BYTES))

    def unplug(self):
        self.error = errno.ENODEV
        self.path.unlink()

    def ioctl(self, fd, request, argument):
        assert ctypes.sizeof(argument) == request >> 16 & 0x3FFF
        if self.error:
            _fail(self.error)
        getattr(self, _REQUESTS[request].replace("vidioc", ""))(argument)

    def select(self, readers, writers, others, timeout_s):
        if self.stalled or self.values.get(abi.TEGRA_BYPASS_MODE):
            time.sleep(timeout_s)
        else:
            self.take_frame()

    def take_frame(self, flags=0, missing_bytes=0):
        self._pending.append(self._product_us())
        now_ns = time.monotonic_ns()
        if self.paced_fps and self.taken:
            now_ns = self.taken[-1][0] + round(1e9 / self.paced_fps)
        self.taken.append((now_ns // 1000 * 1000, self._pending.popleft()))
        if not self._empty:
            return
        index, image = self._empty.popleft(), self._image(self.taken[-1][1])
        with self.path.open("r+b") as memory:
            memory.seek(index * _SLOT_BYTES)
            memory.write(image)
        stamp = abi.timeval(*divmod((self.taken[-1][0] + self.clock_offset_ns) // 1000, 10**6))
        used = len(image) - missing_bytes
        self._filled.append((index, used, self.flags | flags, stamp, len(self.taken)))

    def _product_us(self):
        values = self.values
        if abi.TEGRA_EXPOSURE in values:
            return values[abi.TEGRA_EXPOSURE] * self.tegra_gain(values[abi.TEGRA_GAIN])
        if abi.V4L2_CID_EXPOSURE in values:
            return values[abi.V4L2_CID_EXPOSURE] * LINE_US * values[abi.V4L2_CID_ANALOGUE_GAIN] / 16
        is_manual = values.get(abi.V4L2_CID_EXPOSURE_AUTO) == abi.V4L2_EXPOSURE_MANUAL
        if not is_manual:
            return FULL_EXPOSURE_US
        gain = self.usb_gain(values.get(abi.V4L2_CID_GAIN))
        return 100 * values[abi.V4L2_CID_EXPOSURE_ABSOLUTE] * gain

    def _image(self, product_us):
        signal = np.broadcast_to(self.light, self.size[::-1]) * product_us / FULL_EXPOSURE_US
        if self.noise:
            signal = np.random.default_rng(len(self.taken)).normal(signal, self.noise)
        signal = signal.clip(0, 1) ** (1 / self.gamma)
        bits = {"Y10": 10, "Y12": 12, "Y16": 16}.get(self._format, 8)
        black = self.black >> (16 - bits)
        samples = np.rint(black + (2**bits - 1 - black) * signal).astype("<u2")
        if self._format == "YUYV":
            samples |= 0x8000
        elif self._format == "GREY":
            samples = samples.astype(np.uint8)
        elif self.shift:  # an Orin repeats the top bits below the sample
            samples = samples << self.shift | samples >> (bits - self.shift)
        rows = samples.view(np.uint8)
        return np.pad(
            rows, [(0, 0), (0, self._stride - rows.shape[1])], constant_values=255
        ).tobytes()

    def _querycap(self, capability):
        capability.driver, capability.card = self.name, b"Test camera"
        capability.device_caps = self.capabilities

    def _enum_fmt(self, entry):
        if entry.index >= len(self.formats):
            _fail(errno.EINVAL)
        name, _, big_endian = self.formats[entry.index].partition("-")
        entry.pixelformat = (
            int.from_bytes(name.ljust(4).encode(), "little") | bool(big_endian) << 31
        )

    def _g_fmt(self, request):
        request.fmt.pix.width, request.fmt.pix.height = self.size

    def _s_fmt(self, request):
        if (request.fmt.pix.width, request.fmt.pix.height) in self.other_sizes:
            self.size = request.fmt.pix.width, request.fmt.pix.height
        self._g_fmt(request)
        self._format = request.fmt.pix.pixelformat.to_bytes(4, "little").decode().strip()
        natural = self.size[0] * (1 if self._format == "GREY" else 2) + self.padding
        self._stride = self.values.get(abi.TEGRA_PREFERRED_STRIDE) or natural
        request.fmt.pix.bytesperline = self._stride

    def _s_parm(self, request):
        period = request.parm.capture.timeperframe
        self.fps = min(period.denominator / period.numerator, self.fastest_fps)
        period.numerator, period.denominator = 1000, round(1000 * self.fps)

    def _query_ext_ctrl(self, control):
        if control.id not in self.ranges:
            _fail(errno.EINVAL)
        control.minimum, control.maximum, control.default_value = self.ranges[control.id]
        control.type = abi.V4L2_CTRL_TYPE_INTEGER64 if control.id in _INTEGER64 else 1

    def _s_ext_ctrls(self, controls):
        control = abi.v4l2_ext_control.from_address(controls.controls)
        value = control.value64 if control.id in _INTEGER64 else control.value
        least, most, _ = self.ranges[control.id]
        if not least <= value <= most:
            _fail(errno.ERANGE)
        self.values[control.id] = value

    def _reqbufs(self, request):
        self._empty, self._filled = deque(), deque()

    def _querybuf(self, buffer):
        buffer.length, buffer.m.offset = _SLOT_BYTES, buffer.index * _SLOT_BYTES

    def _qbuf(self, buffer):
        if buffer.index in (*self._empty, *(filled[0] for filled in self._filled)):
            _fail(errno.EINVAL)
        self._empty.append(buffer.index)

    def _streamon(self, kind):
        self._pending = deque([self._product_us()] * self.delay)

    def _dqbuf(self, buffer):
        if not self._filled:
            _fail(errno.EAGAIN)
        filled = self._filled.popleft()
        buffer.index, buffer.bytesused, buffer.flags, buffer.timestamp, buffer.sequence = filled
