"""Binary PGM, read straight into an array: replaying a recording should cost next to nothing."""

import re
from io import BufferedIOBase, RawIOBase
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

HEADER_BYTES = 512

_FIELD = rb"(?:\s|#[^\n]*\n)+(\d{1,9})"
_HEADER = re.compile(rb"P([56])" + 3 * _FIELD + rb"\s")


class Header(NamedTuple):
    width: int
    height: int
    white: int
    length: int
    channels: int


def parse_header(start: bytes) -> Header | None:
    """The header at the start of a file, or None if it is no binary PGM or PPM."""
    found = _HEADER.match(start)
    if not found or not 0 < int(found[4]) < 65536:
        return None
    return Header(
        int(found[2]), int(found[3]), int(found[4]), found.end(), 1 if found[1] == b"5" else 3
    )


def read_pixels(file: RawIOBase | BufferedIOBase, header: Header) -> NDArray[Any]:
    """The pixels, with the header's white at their type's full scale."""
    dtype = np.uint8 if header.white < 256 else np.uint16
    pixels: NDArray[Any] = np.empty(header.height * header.width * header.channels, dtype)
    file.seek(header.length)
    if file.readinto(pixels.data.cast("B")) != pixels.nbytes:
        raise EOFError("it is cut short")
    if header.white >= 256:
        # PGM is big-endian. This swaps in place, and several times faster than byteswap().
        np.copyto(pixels, pixels.view(">u2"))
    channels = () if header.channels == 1 else (header.channels,)
    return stretched(pixels, header.white).reshape(header.height, header.width, *channels)


def stretched(pixels: NDArray[Any], white: int) -> NDArray[Any]:
    """The pixels with `white`, and anything above it, at their type's full scale."""
    full_scale = 256**pixels.itemsize - 1
    if white == full_scale:
        return pixels
    levels = np.linspace(0, full_scale, white + 1).round().astype(pixels.dtype)
    return levels.take(pixels, mode="clip")
