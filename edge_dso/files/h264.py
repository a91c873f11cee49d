"""The frame rate that a bare H.264 stream states in its sequence parameter set (H.264, 7.3.2.1)."""

import re

_PARAMETER_SET = re.compile(rb"\x00\x00\x01[\x27\x47\x67]")
_PROFILES_WITH_CHROMA = (44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244)


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._bits = "".join(f"{byte:08b}" for byte in data.replace(b"\0\0\3", b"\0\0"))

    def take(self, count: int = 1) -> int:
        """Raises ValueError past the end."""
        taken, self._bits = self._bits[:count], self._bits[count:]
        return int(taken, 2)

    def golomb(self) -> int:
        return self.take(2 * self._bits.index("1") + 1) - 1

    def skip_golombs(self, count: int) -> None:
        for _ in range(count):
            self.golomb()


def stated_fps(start: bytes) -> float | None:
    found = _PARAMETER_SET.search(start)
    if not found:
        return None
    bits = _Bits(start[found.end() :][:256])
    try:
        if not _skip_picture_format(bits) or not bits.take():
            return None
        _skip_display_hints(bits)
        if not bits.take():
            return None
        tick, ticks_a_second = bits.take(32), bits.take(32)
    except ValueError:
        return None
    return ticks_a_second / (2 * tick) if tick else None  # a tick is a field, or half a frame


def _skip_picture_format(bits: _Bits) -> bool:
    """False at scaling matrices, which no camera writes."""
    profile = bits.take(24) >> 16
    bits.golomb()
    if profile in _PROFILES_WITH_CHROMA:
        if bits.golomb() == 3:  # 4:4:4
            bits.take()
        bits.skip_golombs(2)  # bit depths
        if bits.take(2) & 1:
            return False
    bits.golomb()
    order_type = bits.golomb()
    if order_type == 0:
        bits.golomb()
    elif order_type == 1:
        bits.take()
        bits.skip_golombs(2)
        bits.skip_golombs(bits.golomb())
    bits.golomb()  # reference frames
    bits.take()
    bits.skip_golombs(2)  # the size
    bits.take(1 if bits.take() else 2)  # interlacing
    bits.skip_golombs(4 * bits.take())  # cropping
    return True


def _skip_display_hints(bits: _Bits) -> None:
    if bits.take() and bits.take(8) == 255:  # the pixels' shape
        bits.take(32)
    if bits.take():  # overscan
        bits.take()
    if bits.take() and bits.take(5) & 1:  # colour
        bits.take(24)
    bits.skip_golombs(2 * bits.take())  # where the chroma is sampled
