"""Times in the names of image files."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from edge_dso.files.rows import NS_PER_SECOND

_TIME = re.compile(r"[^0-9]*([0-9]{1,19})(?:[.,]([0-9]+))?[^0-9]*")
_DATE_AND_NANOSECONDS = re.compile(r"[^0-9]*(1[0-9]{9})[-_]([0-9]{1,9})[^0-9]*")


def times_in_names(stems: Iterable[str]) -> NDArray[np.int64] | None:
    """Seconds with a fraction, nanoseconds, or dates in milliseconds or microseconds."""
    wholes, fractions = [], []
    for name in stems:
        found = _TIME.fullmatch(name) or _DATE_AND_NANOSECONDS.fullmatch(name)
        if not found or int(found[1]) >= 2**63:
            return None
        wholes.append(int(found[1]))
        fractions.append(found[2] or "")
    if any(fractions):
        if max(wholes) * NS_PER_SECOND >= 2**62:
            return None
        times = np.array(wholes, np.int64) * NS_PER_SECOND + _nanoseconds(fractions)
    else:
        times = np.array(wholes, np.int64)
    steps = np.diff(np.sort(times))
    if not len(steps) or steps.min() <= 0:
        return None
    # A frame counter takes steps far too small for any of these.
    last = int(times.max())
    for unit_ns, digits in ((1, None), (1000, 16), (1_000_000, 13)):
        is_date = digits is None or (len(str(last)) == digits and last * unit_ns < 2**62)
        if is_date and np.median(steps) * unit_ns > 1e6:
            return times * unit_ns
    return None


def _nanoseconds(fractions: list[str]) -> NDArray[np.int64]:
    """ROS scripts print seconds, a point and nanoseconds, and forget the zeros that lead those."""
    longest = [fraction for fraction in fractions if len(fraction) == 9]
    is_unpadded = len(longest) > len(fractions) * 0.6 and not any(
        len(fraction) > 9 or re.match("0.", fraction) for fraction in fractions
    )
    if is_unpadded:
        counts = np.array([int(fraction or 0) for fraction in fractions], np.int64)
        # Frames in every second would put some in its first tenth.
        if np.mean(counts < NS_PER_SECOND // 10) < 0.25 and len(fractions) >= 10:
            return counts
    return np.array([(int(each[:10].ljust(10, "0")) + 5) // 10 for each in fractions], np.int64)
