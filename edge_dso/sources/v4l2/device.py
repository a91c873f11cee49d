"""A video node: its formats, controls and memory-mapped buffers. Failures are OSError."""

import contextlib
import ctypes
import errno
import itertools
import mmap
import os
from fcntl import ioctl
from select import select
from typing import Any, TypeVar

from edge_dso.sources.v4l2 import abi

_CAPTURE = abi.V4L2_BUF_TYPE_VIDEO_CAPTURE
_BIG_ENDIAN = 1 << 31
_Argument = TypeVar("_Argument")


class Device:
    def __init__(self, path: str) -> None:
        self.memory: list[mmap.mmap] = []
        """The buffers' pixels, by index."""
        self._fd = os.open(path, os.O_RDWR | os.O_NONBLOCK)

    def capability(self) -> abi.v4l2_capability:
        return self._call(abi.VIDIOC_QUERYCAP, abi.v4l2_capability())

    def formats(self) -> dict[str, int]:
        """The pixel formats on offer: each code by its name, such as `Y10`."""
        codes = []
        with contextlib.suppress(OSError):  # the list ends in an error
            for index in itertools.count():
                entry = self._call(abi.VIDIOC_ENUM_FMT, abi.v4l2_fmtdesc(index, _CAPTURE))
                codes.append(entry.pixelformat)
        return {_format_name(code): code for code in codes}

    def format(self) -> Any:
        return self._call(abi.VIDIOC_G_FMT, abi.v4l2_format(_CAPTURE)).fmt.pix

    def set_format(self, width: int, height: int, code: int, stride: int = 0) -> Any:
        """Returns what the driver granted, which need not be what was asked for."""
        request = abi.v4l2_format(_CAPTURE)
        request.fmt.pix = abi.v4l2_pix_format(width, height, code, abi.V4L2_FIELD_NONE, stride)
        return self._call(abi.VIDIOC_S_FMT, request).fmt.pix

    def set_fps(self, fps: float) -> float | None:
        """Returns the rate that the driver granted, if it says."""
        request = abi.v4l2_streamparm(_CAPTURE)
        request.parm.capture.timeperframe = abi.v4l2_fract(1000, round(1000 * fps))
        with contextlib.suppress(OSError):  # many drivers have one fixed rate
            period = self._call(abi.VIDIOC_S_PARM, request).parm.capture.timeperframe
            return period.denominator / period.numerator if period.numerator else None
        return None

    def control(self, *ids: int) -> abi.v4l2_query_ext_ctrl | None:
        """The first of these controls that the camera has."""
        for control_id in ids:
            with contextlib.suppress(OSError):
                found = self._call(abi.VIDIOC_QUERY_EXT_CTRL, abi.v4l2_query_ext_ctrl(control_id))
                if not found.flags & abi.V4L2_CTRL_FLAG_DISABLED:
                    return found
        return None

    def set_control(self, control: abi.v4l2_query_ext_ctrl, value: int) -> int:
        """Returns the value that the driver took."""
        field = "value64" if control.type == abi.V4L2_CTRL_TYPE_INTEGER64 else "value"
        setting = abi.v4l2_ext_control(control.id)
        setattr(setting, field, min(max(value, control.minimum), control.maximum))
        settings = abi.v4l2_ext_controls(count=1, controls=ctypes.addressof(setting))
        self._call(abi.VIDIOC_S_EXT_CTRLS, settings)
        return int(getattr(setting, field))

    def try_control(self, control_id: int, value: int) -> bool:
        """Set a control that the camera may lack or refuse."""
        control = self.control(control_id)
        with contextlib.suppress(OSError):
            return control is not None and self.set_control(control, value) == value
        return False

    def start(self, buffers: int) -> None:
        request = abi.v4l2_requestbuffers(buffers, _CAPTURE, abi.V4L2_MEMORY_MMAP)
        for index in range(self._call(abi.VIDIOC_REQBUFS, request).count):
            buffer = self._call(abi.VIDIOC_QUERYBUF, _buffer(index))
            self.memory.append(mmap.mmap(self._fd, buffer.length, offset=buffer.m.offset))
            self.enqueue(buffer)
        self._call(abi.VIDIOC_STREAMON, ctypes.c_int32(_CAPTURE))

    def wait(self, timeout_s: float) -> None:
        select([self._fd], [], [], timeout_s)

    def dequeue(self) -> abi.v4l2_buffer | None:
        """The oldest filled buffer, if there is one."""
        try:
            return self._call(abi.VIDIOC_DQBUF, _buffer())
        except OSError as error:
            if error.errno == errno.EAGAIN:
                return None
            raise

    def enqueue(self, buffer: abi.v4l2_buffer) -> None:
        self._call(abi.VIDIOC_QBUF, _buffer(buffer.index))

    def close(self) -> None:
        """The kernel stops the stream when the last mapping and descriptor are gone."""
        while self.memory:
            # An interrupted read may still be looking at it; it is then unmapped when let go.
            with contextlib.suppress(BufferError):
                self.memory.pop().close()
        os.close(self._fd)

    def _call(self, request: int, argument: _Argument) -> _Argument:
        ioctl(self._fd, request, argument)  # type: ignore[call-overload]
        return argument


def _format_name(code: int) -> str:
    name = (code & ~_BIG_ENDIAN).to_bytes(4, "little").decode(errors="replace").rstrip()
    return f"{name}-BE" if code & _BIG_ENDIAN else name


def _buffer(index: int = 0) -> abi.v4l2_buffer:
    return abi.v4l2_buffer(index, _CAPTURE, memory=abi.V4L2_MEMORY_MMAP)
