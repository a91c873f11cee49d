"""Plain decimals as whole numbers, which are exact, and which numpy reads five times as fast."""

import math
import re
import warnings
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_dso.files.rows import NUMBER

_POWERS = 10 ** np.arange(19, dtype=np.int64)
_FLOAT_POWERS = np.array([float(10**power) for power in range(60)])
_MOST_EXPONENTS = 200  # in a block: printf and Python write one for each value near zero
_MANTISSA, _EXPONENT = re.compile(r"(?<=[-\s,;])[0-9.]+\Z"), re.compile(r"-[0-9]{2}(?![0-9.])")
_LONGEST_MANTISSA = 32


class FixedPoint(NamedTuple):
    """Rows by columns of `digits / 10 ** places`."""

    digits: NDArray[np.int64]
    places: NDArray[np.intp]
    minus_zeros: NDArray[np.intp]
    """Their places among all the cells."""

    def floats(self, columns: Sequence[int]) -> NDArray[np.float64]:
        """Rounded as `float` rounds for up to 15 digits and 22 places, and else to a bit or two."""
        values: NDArray[np.float64] = self.digits / _FLOAT_POWERS[self.places]
        values.flat[self.minus_zeros] = -0.0
        return values.take(columns, axis=1)

    def times_ns(self, column: int, unit_ns: int) -> NDArray[np.int64] | None:
        """None if one would have to be rounded, or is too large."""
        shifts = round(math.log10(unit_ns)) - self.places[:, column]
        if shifts.min() < 0 or (abs(self.digits[:, column] * _FLOAT_POWERS[shifts]) > 9e18).any():
            return None
        return np.asarray(self.digits[:, column] * _POWERS[shifts], np.int64)


def parse(text: str, separator: str | None, width: int) -> FixedPoint | None:
    """Of whole lines. None unless each has `width` plain numbers."""
    data = _without_exponents(text).encode()
    letters = np.frombuffer(data, np.uint8)
    if not data.endswith(b"\n") or letters.max() > ord(";") or data.isspace():
        return None
    lines = data.translate(None, b".").decode().split("\n")[:-1]
    is_digit, is_point = letters - np.uint8(ord("0")) < 10, letters == ord(".")
    ends = np.flatnonzero(is_digit[:-1] > (is_digit | is_point)[1:])
    points = np.flatnonzero(is_point)
    if len(ends) != len(lines) * width or not is_digit[points + 1].all():
        return None
    if (places := _places(ends, points)) is None:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # numpy 1 only warns of an overflow
            digits = np.loadtxt(lines, np.int64, comments=None, delimiter=separator, ndmin=2)
    except ValueError:
        return None
    if digits.shape != (len(lines), width):
        return None
    zeros = np.flatnonzero(digits == 0)
    before_zeros = ends[zeros] - places[zeros] - 1 - (places[zeros] > 0)
    minus_zeros = zeros[letters[before_zeros] == ord("-")]
    return FixedPoint(digits, places.reshape(digits.shape), minus_zeros)


def _places(ends: NDArray[np.intp], points: NDArray[np.intp]) -> NDArray[np.intp] | None:
    """From where each cell's last digit is, and each point. None if a cell has two."""
    if len(points) == len(ends):
        places = ends - points
        is_sound = (places > 0).all() and (points[1:] > ends[:-1]).all()
    else:
        places, cells = np.zeros_like(ends), ends.searchsorted(points)
        places[cells] = ends[cells] - points
        is_sound = np.diff(cells).all()
    return places if is_sound and places.max() < len(_FLOAT_POWERS) else None


def _without_exponents(text: str) -> str:
    """With a few small numbers such as 2.5e-05 written out. Many are left as they are."""
    pieces = text.split("e", _MOST_EXPONENTS) if "e" in text else [text]
    if len(pieces) > _MOST_EXPONENTS:
        return text
    for index in range(len(pieces) - 1):
        before, after = pieces[index : index + 2]
        mantissa = _MANTISSA.search(before[-_LONGEST_MANTISSA:])
        if not (mantissa and NUMBER.fullmatch(mantissa[0]) and _EXPONENT.match(after)):
            return text
        pieces[index] = (
            f"{before.removesuffix(mantissa[0])}{Decimal(f'{mantissa[0]}e{after[:3]}'):f}"
        )
        pieces[index + 1] = after[3:]
    return "".join(pieces)
