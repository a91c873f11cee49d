"""Binary PGM, read straight into an array: replaying a recording should cost next to nothing."""

import os
import re
from io import BufferedIOBase, RawIOBase
from pathlib import Path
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
    samples = _room_for(header)
    file.seek(header.length)
    if file.readinto(samples.reshape(-1).data.cast("B")) != samples.nbytes:
        raise EOFError("it is cut short")
    return _as_pixels(samples, header.white)


def read_alike(path: Path | str, start: bytes, header: Header) -> NDArray[Any] | None:
    """As `read_pixels`, in one read, of a file that is expected to have `header` as `start`.

    None if it has not, or if it cannot be read whole.
    """
    found, samples = bytearray(header.length), _room_for(header)
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            count = os.readv(descriptor, (found, samples))  # type: ignore[arg-type]
        finally:
            os.close(descriptor)
    except OSError:
        return None
    if count != header.length + samples.nbytes or found != start:
        return None
    return _as_pixels(samples, header.white)


def stretched(pixels: NDArray[Any], white: int) -> NDArray[Any]:
    """The pixels with `white`, and anything above it, at their type's full scale."""
    full_scale = 256**pixels.itemsize - 1
    if white == full_scale:
        return pixels
    levels = np.linspace(0, full_scale, white + 1).round().astype(pixels.dtype)
    return levels.take(pixels, mode="clip")


def _room_for(header: Header) -> NDArray[Any]:
    width, height, white, _, channels = header
    shape = (height, width) if channels == 1 else (height, width, channels)
    return np.empty(shape, np.uint8 if white < 256 else np.uint16)


def _as_pixels(samples: NDArray[Any], white: int) -> NDArray[Any]:
    if white >= 256:
        # PGM is big-endian. This swaps in place, and several times faster than byteswap().
        flat = samples.reshape(-1)
        np.copyto(flat, flat.view(">u2"))
    return samples if white == 255 else stretched(samples, white)
