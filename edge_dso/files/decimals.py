"""Thousands of numerals at once, exactly. Python's `float` would take most of a table's time.

Whatever is not plainly a number, or cannot be converted exactly here, is left to the caller.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

LONGEST = 32
"""Characters in a numeral. The text must go on for as many after its last cell."""

_WHOLE_POWERS = 10 ** np.arange(19, dtype=np.uint64)
_LONG_POWERS = np.cumprod(np.array([1] + 27 * [10], np.longdouble))
_LONG_ERROR = 4 * np.finfo(np.longdouble).eps

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


class Decimals(NamedTuple):
    """Each is `sign * digits * 10 ** exponent`, where it is valid."""

    sign: NDArray[np.int64]
    digits: NDArray[np.uint64]
    exponent: NDArray[np.int64]
    valid: Flags

    def floats(self) -> tuple[NDArray[np.float64], Flags]:
        """Rounded as `float` rounds, and which of them surely are."""
        size = np.abs(self.exponent)
        valid = self.valid & (size < len(_LONG_POWERS))
        powers = _LONG_POWERS.take(size, mode="clip")
        if self.digits.max(initial=0) < 2**53 and np.all((size <= 22) & (self.exponent <= 0)):
            return self.sign * (self.digits / powers.astype(np.float64)), valid
        digits = self.digits.astype(np.longdouble)
        long = digits / powers
        np.multiply(digits, powers, out=long, where=self.exponent > 0)
        low, high = ((long * (1 + by)).astype(np.float64) for by in (-_LONG_ERROR, _LONG_ERROR))
        return self.sign * low, valid & (low == high)

    def integers(self, shift: int) -> tuple[NDArray[np.int64], Flags]:
        """Times `10 ** shift` and rounded, and which of them fit and were no tie."""
        exponent = self.exponent + shift
        up, down = (_WHOLE_POWERS.take(by, mode="clip") for by in (exponent, -exponent))
        whole, rest = np.divmod(self.digits, down)
        fits = (np.abs(exponent) < len(_WHOLE_POWERS)) & (whole < np.uint64(2**63 - 1) // up)
        rounded = whole * up + (rest + rest > down)
        return self.sign * rounded.astype(np.int64), self.valid & fits & (rest + rest != down)


def parse_decimals(text: NDArray[np.uint8], starts: Indices, ends: Indices) -> Decimals:
    lengths = ends - starts
    letters = _letters(text, starts, lengths)
    is_e = letters | 32 == ord("e")
    if not is_e.any():
        return _without_exponent(letters, lengths)
    has_e = _count(is_e) == 1
    e_at = np.where(has_e, _place(is_e), lengths)
    number = _without_exponent(_first(letters, e_at), e_at)
    after = np.where(has_e, lengths - e_at - 1, 0)
    tail = _letters(text, ends - after, after)
    power = _without_exponent(tail, after)
    is_power = power.valid & (power.digits < 100) & (_count(tail == ord(".")) == 0)
    return number._replace(
        exponent=number.exponent + power.sign * (power.digits * is_power).astype(np.int64),
        valid=number.valid & (is_power | ~has_e),
    )


def _letters(text: NDArray[np.uint8], starts: Indices, lengths: Indices) -> NDArray[np.uint8]:
    """Row n holds the nth character of every cell, or zero."""
    longest = min(8 * math.ceil(lengths.max(initial=1) / 8), LONGEST)
    windows = np.ndarray(len(text) - longest + 1, f"V{longest}", text, strides=(1,))
    letters = windows[starts].view(np.uint8).reshape(-1, longest).T.copy()
    return _first(letters, lengths)


def _first(letters: NDArray[np.uint8], counts: Indices) -> NDArray[np.uint8]:
    letters *= (_places(letters) < np.minimum(counts, LONGEST).astype(np.uint8)).view(np.uint8)
    return letters


def _without_exponent(letters: NDArray[np.uint8], lengths: Indices) -> Decimals:
    values = letters - np.uint8(ord("0"))
    is_digit, is_point, is_minus = values < 10, letters == ord("."), letters[0] == ord("-")
    figures, points = _count(is_digit), _count(is_point)
    is_signed = is_minus | (letters[0] == ord("+"))
    valid = (figures > 0) & (points <= 1) & (figures + points + is_signed == lengths)
    digits, fits = _joined(values, is_digit.view(np.uint8))
    exponent = ((_place(is_point) + 1 - lengths) * points).astype(np.int64, copy=False)
    return Decimals(1 - 2 * is_minus.astype(np.int64), digits, exponent, valid & fits)


def _joined(values: NDArray[Any], is_digit: NDArray[np.uint8]) -> tuple[NDArray[np.uint64], Flags]:
    """Digits join in twos, fours and eights, each in the narrowest type that holds them."""
    values, factors = values * is_digit, 9 * is_digit + 1
    for dtype in (np.uint8, np.uint16, np.uint32):
        values, factors = values.astype(dtype, copy=False), factors.astype(dtype, copy=False)
        values, factors = values[::2] * factors[1::2] + values[1::2], factors[::2] * factors[1::2]
    digits, fits = values[0].astype(np.uint64), np.ones(values.shape[1], bool)
    for place in range(1, len(values)):
        if place > 1:
            fits &= digits.astype(np.float64) * factors[place] < 1e19
        digits = digits * factors[place] + values[place]
    return digits, fits


def _places(letters: NDArray[Any]) -> NDArray[np.uint8]:
    return np.arange(len(letters), dtype=np.uint8)[:, None]


def _count(found: Flags) -> Any:
    return found.view(np.uint8).sum(axis=0, dtype=np.uint8)


def _place(found: Flags) -> Any:
    """Where in each cell the one that was found stands."""
    return (found.view(np.uint8) * _places(found)).sum(axis=0, dtype=np.uint8).astype(np.intp)
