"""A sensor's buffer, which the core reads where it lies, or unpacks and bins in one pass."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso._core import ffi, lib
from edge_dso.odometry.frame import Frame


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

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns, once binned."""
        return self.height // self.binning, self.width // self.binning

    def describe(self, data: Any) -> Any:
        """The `edso_raw` for the cffi array `data`, which has to outlive it."""
        if len(data) < self.buffer_bytes:
            raise ValueError(f"a buffer of {len(data)} bytes is too short for {self}")
        return ffi.new("edso_raw *", {"data": data, **vars(self)})

    def unpack(self, buffer: Any) -> NDArray[np.uint16]:
        """Grey pixels with black at zero and saturation at 65535."""
        pixels = np.empty(self.shape, np.uint16)
        with ffi.from_buffer(buffer) as data:
            self._unpack(self.describe(data), ffi.from_buffer("uint16_t[]", pixels))
        return pixels

    def unpack_rows(self, buffer: Any, rows: range) -> NDArray[np.uint16]:
        """Those rows of `unpack` alone."""
        height, width = self.shape
        pixels = np.empty((len(rows), width), np.uint16)
        to = ffi.from_buffer("uint16_t[]", pixels)
        with ffi.from_buffer(buffer) as data:
            raw = self.describe(data)
            raw.height = self.binning
            for index, row in enumerate(rows):
                raw.data = data + range(height)[row] * self.binning * self.stride
                self._unpack(raw, to + index * width)
        return pixels

    def _unpack(self, raw: Any, to: Any) -> None:
        if lib.edso_unpack(raw, to) != lib.EDSO_OK:
            raise ValueError(f"{self} cannot be unpacked")


class LentFrame(Frame):
    """A frame that is still in the driver's buffer, and is unpacked only if `pixels` is read.

    That must happen before it is given back. Pixels that were read by then stay good.
    """

    def __init__(
        self,
        raw_format: RawFormat,
        buffer: Any,
        time_ns: int,
        exposure_us: float | None,
        give_back: Callable[[], None],
    ) -> None:
        vars(self).update(time_ns=time_ns, exposure_us=exposure_us)  # which are frozen
        self.format = raw_format
        self._lent, self._give_back = [buffer], give_back

    def __repr__(self) -> str:
        """A frame's own would read `pixels`."""
        return f"LentFrame({self.format}, time_ns={self.time_ns})"

    @property
    def buffer(self) -> Any:
        if not self._lent:
            raise ValueError("the frame's buffer has gone back to the camera")
        return self._lent[0]

    @cached_property
    def pixels(self) -> NDArray[Any]:
        return self.format.unpack(self.buffer)

    def without_exposure(self) -> "LentFrame":
        """Of the same loan: either frame gives it back for both."""
        twin = copy(self)
        vars(twin)["exposure_us"] = None
        return twin

    def give_back(self) -> None:
        """Only the first call does anything."""
        if self._lent:
            self._lent.clear()
            self._give_back()
