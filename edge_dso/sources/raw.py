"""A sensor's buffer, unpacked and binned by the core in one pass."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso._core import ffi, lib


class Layout(IntEnum):
    BYTES = 0
    WORDS = 1
    PACKED_10 = 2
    YUYV = 3

    def row_bytes(self, width: int) -> int:
        if self is Layout.PACKED_10:
            return (width + 3) // 4 * 5
        return width if self is Layout.BYTES else 2 * width


@dataclass(frozen=True)
class RawFormat:
    """The fields of `edso_raw`, which the C header explains."""

    width: int
    height: int
    stride: int
    layout: Layout
    bits: int = 16
    shift: int = 0
    black_level: int = 0
    binning: int = 1

    @property
    def buffer_bytes(self) -> int:
        return (self.height - 1) * self.stride + self.layout.row_bytes(self.width)

    def unpack(self, buffer: Any) -> NDArray[np.uint16]:
        """Grey pixels with black at zero and saturation at 65535."""
        data = ffi.from_buffer(buffer)
        if len(data) < self.buffer_bytes:
            raise ValueError(f"a buffer of {len(data)} bytes is too short for {self}")
        pixels = np.empty((self.height // self.binning, self.width // self.binning), np.uint16)
        raw = ffi.new("edso_raw *", {"data": data, **vars(self)})
        if lib.edso_unpack(raw, ffi.from_buffer("uint16_t[]", pixels)) != lib.EDSO_OK:
            raise ValueError(f"{self} cannot be unpacked")
        return pixels
