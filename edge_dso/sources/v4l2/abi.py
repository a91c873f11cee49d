"""The part of linux/videodev2.h that streaming needs, under the kernel's own names.

`c_long` and `c_ulong` stand wherever the layout follows the word size.
"""

from ctypes import (
    Structure,
    Union,
    c_char,
    c_int32,
    c_int64,
    c_long,
    c_uint8,
    c_uint32,
    c_uint64,
    c_ulong,
    sizeof,
)
from typing import Any


def _u32(names: str) -> list[tuple[str, Any]]:
    return [(name, c_uint32) for name in names.split()]


class v4l2_capability(Structure):
    _fields_ = (
        ("driver", c_char * 16),
        ("card", c_char * 32),
        ("bus_info", c_char * 32),
        *_u32("version capabilities device_caps"),
        ("reserved", c_uint32 * 3),
    )


class v4l2_fmtdesc(Structure):
    _fields_ = (
        *_u32("index type flags"),
        ("description", c_char * 32),
        *_u32("pixelformat"),
        ("_rest", c_uint32 * 4),
    )


class v4l2_pix_format(Structure):
    _fields_ = (
        *_u32("width height pixelformat field bytesperline sizeimage"),
        ("_rest", c_uint32 * 6),
    )


class _formats(Union):
    _fields_ = (("pix", v4l2_pix_format), ("raw_data", c_uint8 * 200), ("_pointer", c_ulong))


class v4l2_format(Structure):
    _fields_ = (("type", c_uint32), ("fmt", _formats))


class v4l2_fract(Structure):
    _fields_ = _u32("numerator denominator")


class v4l2_captureparm(Structure):
    _fields_ = (
        *_u32("capability capturemode"),
        ("timeperframe", v4l2_fract),
        ("_rest", c_uint32 * 6),
    )


class _parameters(Union):
    _fields_ = (("capture", v4l2_captureparm), ("raw_data", c_uint8 * 200))


class v4l2_streamparm(Structure):
    _fields_ = (("type", c_uint32), ("parm", _parameters))


class v4l2_requestbuffers(Structure):
    _fields_ = (*_u32("count type memory"), ("_rest", c_uint32 * 2))


class timeval(Structure):
    _fields_ = (("tv_sec", c_long), ("tv_usec", c_long))


class _location(Union):
    _fields_ = (("offset", c_uint32), ("userptr", c_ulong))


class v4l2_buffer(Structure):
    _fields_ = (
        *_u32("index type bytesused flags field"),
        ("timestamp", timeval),
        ("timecode", c_uint32 * 4),
        *_u32("sequence memory"),
        ("m", _location),
        *_u32("length reserved2 request_fd"),
    )


class v4l2_query_ext_ctrl(Structure):
    _fields_ = (
        *_u32("id type"),
        ("name", c_char * 32),
        ("minimum", c_int64),
        ("maximum", c_int64),
        ("step", c_uint64),
        ("default_value", c_int64),
        *_u32("flags"),
        ("_rest", c_uint32 * 39),
    )


class _value(Union):
    _fields_ = (("value", c_int32), ("value64", c_int64))


class v4l2_ext_control(Structure):
    _layout_ = "ms"  # what Python 3.14 wants said beside _pack_; the layout is the same
    _pack_ = 1
    _anonymous_ = ("_value",)
    _fields_ = (*_u32("id size reserved2"), ("_value", _value))


class v4l2_ext_controls(Structure):
    _fields_ = (*_u32("which count error_idx request_fd reserved"), ("controls", c_ulong))


_WRITE, _READ = 1, 2


def _ioctl(number: int, argument: Any, direction: int = _READ | _WRITE) -> int:
    return direction << 30 | sizeof(argument) << 16 | ord("V") << 8 | number


VIDIOC_QUERYCAP = _ioctl(0, v4l2_capability, _READ)
VIDIOC_ENUM_FMT = _ioctl(2, v4l2_fmtdesc)
VIDIOC_G_FMT = _ioctl(4, v4l2_format)
VIDIOC_S_FMT = _ioctl(5, v4l2_format)
VIDIOC_REQBUFS = _ioctl(8, v4l2_requestbuffers)
VIDIOC_QUERYBUF = _ioctl(9, v4l2_buffer)
VIDIOC_QBUF = _ioctl(15, v4l2_buffer)
VIDIOC_DQBUF = _ioctl(17, v4l2_buffer)
VIDIOC_STREAMON = _ioctl(18, c_int32, _WRITE)
VIDIOC_S_PARM = _ioctl(22, v4l2_streamparm)
VIDIOC_S_EXT_CTRLS = _ioctl(72, v4l2_ext_controls)
VIDIOC_QUERY_EXT_CTRL = _ioctl(103, v4l2_query_ext_ctrl)

V4L2_CAP_VIDEO_CAPTURE = 0x1
V4L2_CAP_STREAMING = 0x04000000
V4L2_BUF_TYPE_VIDEO_CAPTURE = 1
V4L2_MEMORY_MMAP = 1
V4L2_FIELD_NONE = 1
V4L2_BUF_FLAG_ERROR = 0x40
V4L2_BUF_FLAG_TSTAMP_SRC_SOE = 0x10000

V4L2_CTRL_TYPE_INTEGER64 = 5
V4L2_CTRL_FLAG_DISABLED = 0x1
V4L2_CID_EXPOSURE = 0x00980911
V4L2_CID_AUTOGAIN = 0x00980912
V4L2_CID_GAIN = 0x00980913
V4L2_CID_EXPOSURE_AUTO = 0x009A0901
V4L2_CID_EXPOSURE_ABSOLUTE = 0x009A0902
V4L2_CID_EXPOSURE_AUTO_PRIORITY = 0x009A0903
V4L2_CID_ANALOGUE_GAIN = 0x009E0903
V4L2_EXPOSURE_MANUAL = 1

# NVIDIA's own, which the kernel's header does not have.
TEGRA_GAIN = 0x009A2009
TEGRA_EXPOSURE = 0x009A200A
TEGRA_FRAME_RATE = 0x009A200B
TEGRA_BYPASS_MODE = 0x009A2064
TEGRA_OVERRIDE_ENABLE = 0x009A2065
TEGRA_PREFERRED_STRIDE = 0x009A206E
