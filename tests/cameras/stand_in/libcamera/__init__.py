"""As much of libcamera's Python binding as the real picamera2 needs, over a simulated sensor.

Its formats, strides and delays are our reading of libcamera's Raspberry Pi pipelines, and no
evidence of them.
"""

import sys
from enum import Enum
from types import SimpleNamespace

from libcamera import controls
from libcamera.pipeline import CameraConfiguration, CameraManager, FrameMetadata, Request, Size

__all__ = ["CameraConfiguration", "CameraManager", "FrameMetadata", "Request", "Size", "controls"]

_libcamera = sys.modules[__name__]
Camera = object
PixelFormat = str
SensorConfiguration = SimpleNamespace
ControlType = Enum("ControlType", "Rectangle Size")
StreamRole = Enum("StreamRole", "StillCapture Raw VideoRecording Viewfinder")
Orientation = Enum(
    "Orientation",
    [f"Rotate{angle}{mirror}" for angle in (0, 90, 180, 270) for mirror in ("", "Mirror")],
)


class Rectangle:
    pass


class Transform:
    def __init__(self, other=None, hflip=0, vflip=0, transpose=0):
        flips = (other.hflip, other.vflip, other.transpose) if other else (hflip, vflip, transpose)
        self.hflip, self.vflip, self.transpose = flips

    def __str__(self):
        return "Transform"


class ColorSpace:
    YcbcrEncoding = Enum("YcbcrEncoding", "Null")
    Range = Enum("Range", "Full")
    transferFunction = ycbcrEncoding = range = None

    def __init__(self, like):
        self.primaries = getattr(like, "primaries", like)

    def __str__(self):
        return "ColorSpace"


for _name in ("Raw", "Sycc", "Smpte170m", "Rec709"):
    setattr(ColorSpace, _name, staticmethod(lambda name=_name: ColorSpace(name)))
