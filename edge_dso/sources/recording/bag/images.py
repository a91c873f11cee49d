"""sensor_msgs/Image and CompressedImage, as grey pixels."""

import io
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.images import UnreadableImage, check_size, decode_grey, luminance

# The bytes in a channel, and what each channel holds: Y is luminance, and - is unused.
_ENCODINGS = {
    **dict.fromkeys(("mono8", "8uc1", "nv12", "nv21", "nv24"), (1, "Y")),
    **dict.fromkeys(("mono16", "16uc1"), (2, "Y")),
    **dict.fromkeys(("yuv422", "uyvy"), (1, "-Y")),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), (1, "Y-")),
    **{f"{order}{8 * size}": (size, order) for order in ("rgb", "bgr") for size in (1, 2)},
    **{f"{order}a{8 * size}": (size, f"{order}-") for order in ("rgb", "bgr") for size in (1, 2)},
    "8uc3": (1, "bgr"),
    "8uc4": (1, "bgr-"),
}
_BAYER = re.compile(r"bayer_[rgb]{4}(8|16)")


def grey_pixels(message: Any, name: str, deep: bool) -> NDArray[Any]:
    if hasattr(message, "encoding"):
        encoding, pixels = message.encoding.lower(), _unpacked(message, name)
    else:
        encoding = message.format.lower()
        if re.search("h26[45]|hevc|av1|vp[89]", encoding):
            raise InputError(f"{name} is a video stream: republish it as raw or JPEG images")
        pixels = decode_grey(io.BytesIO(message.data.tobytes()), name, deep)
    return _without_mosaic(pixels) if _BAYER.match(encoding) else pixels


def _unpacked(message: Any, name: str) -> NDArray[Any]:
    bayer = _BAYER.fullmatch(message.encoding.lower())
    layout = (int(bayer[1]) // 8, "Y") if bayer else _ENCODINGS.get(message.encoding.lower())
    if layout is None:
        raise InputError(
            f"{name} has the encoding {message.encoding[:40]!r}: record mono8, mono16, RGB, BGR, "
            "YUV or Bayer images, or pick another topic with --topic"
        )
    (size, channels), height, width = layout, message.height, message.width
    check_size(name, width, height)
    row_bytes = width * size * len(channels)
    step = max(message.step, row_bytes)  # some drivers state it in pixels, or not at all
    if not 0 < step * height <= len(message.data):
        raise UnreadableImage(name, "it is empty, or cut short")
    rows = message.data[: step * height].reshape(height, step)[:, :row_bytes]
    stored = np.ascontiguousarray(rows).view(f"{'>' if message.is_bigendian else '<'}u{size}")
    pixels = stored.astype(f"=u{size}").reshape(height, width, len(channels))
    if "Y" in channels:
        return np.ascontiguousarray(pixels[..., channels.index("Y")])
    return luminance(pixels[..., [channels.index(colour) for colour in "rgb"]])


def _without_mosaic(pixels: NDArray[Any]) -> NDArray[Any]:
    """Weights of 1 2 1 both ways mix the colours alike at every site, and shift nothing."""
    padded = np.pad(pixels.astype(np.uint32), 1, mode="reflect")
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return np.asarray((rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:] + 8) >> 4, pixels.dtype)
