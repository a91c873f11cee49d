"""Which of a table's columns is its time, and in what unit."""

import numpy as np
from numpy.typing import NDArray

from edge_dso.files.rows import NS_PER_SECOND
from edge_dso.files.table import Clock, Table

_UNITS_NS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), NS_PER_SECOND),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), 1_000_000),
    **dict.fromkeys(("us", "usec", "usecs", "micros", "microsecond", "microseconds"), 1000),
    **dict.fromkeys(("\N{MICRO SIGN}s", "\N{GREEK SMALL LETTER MU}s"), 1000),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanos", "nanosec", "nanosecond", "nanoseconds"), 1),
}
_UNIT = "|".join(_UNITS_NS)
# Best first. A sensor's own stamp outranks the time at which a logger received it.
_NOT_A_CLOCK = r"(?!.*\b(exp|shutter|readout|integration|duration|delta|offset|relative))"
_TIME_NAMES = (
    r".*\bheader stamp.*|timestamp sample|sensor ?time ?stamp.*",
    _NOT_A_CLOCK + r".*(time|stamp).*",
    rf"(t|ts|pts|epoch|{_UNIT})( .*)?(?<! [xyzw])",
)
_DATES_S = (0.9e9, 4.2e9)  # 1998 to 2103
_LONGEST_STEP_OF_A_DATE_S = 10


def named_time_column(table: Table) -> int | None:
    return next((at for at in map(table.find, _TIME_NAMES) if at is not None), None)


def stated_unit_ns(table: Table, column: int) -> int | None:
    """The unit of time in a column's heading: `t [ms]`, `time_us`, `TimeUS`."""
    if column >= len(table.headings):
        return None
    name, unit = table.headings[column]
    words = [*unit.split(), *name.split()[:0:-1], name]
    return next((_UNITS_NS[word] for word in words if word in _UNITS_NS), None)


def is_date(values: NDArray[np.float64]) -> bool:
    """Whether these may be Unix times, in any unit."""
    values = values[np.isfinite(values)]
    middle = np.median(values) if len(values) else 0
    return any(_DATES_S[0] < middle / unit < _DATES_S[1] for unit in (1, 1e3, 1e6, 1e9))


def clock_in(
    table: Table,
    column: int,
    usual_unit_ns: int = NS_PER_SECOND,
    steps_s: tuple[float, float] | None = None,
) -> Clock:
    """The unit is the heading's, or that in which the times are dates, or else the usual one.

    With `steps_s`, the usual unit gives way to one that puts the rows that far apart.
    """
    values = table.sample(column)
    values = values[np.isfinite(values)]
    size = float(np.median(np.abs(values))) if len(values) else 0.0
    steps = np.diff(np.unique(values))
    step = float(np.median(steps)) if len(steps) else 0.0
    is_whole = not np.any(values % 1)
    if size >= 1e17:
        return Clock(column, 1)
    if is_whole and stated_unit_ns(table, column) == NS_PER_SECOND:
        rest = table.sample(column + 1)
        if stated_unit_ns(table, column + 1) == 1 and np.all(rest < NS_PER_SECOND):
            return Clock(column, NS_PER_SECOND, column + 1)
    stated_ns = stated_unit_ns(table, column)
    # A header is often copied from EuRoC above times that were rewritten in seconds.
    if (stated_ns or usual_unit_ns) == 1 and not is_whole and step < _LONGEST_STEP_OF_A_DATE_S:
        return Clock(column, NS_PER_SECOND)
    if stated_ns:
        return Clock(column, stated_ns)
    for unit_ns in (1000, 1_000_000):
        unit_s = unit_ns / NS_PER_SECOND
        if _DATES_S[0] < size * unit_s < _DATES_S[1] and step * unit_s < _LONGEST_STEP_OF_A_DATE_S:
            return Clock(column, unit_ns)
    for unit_ns in (usual_unit_ns, 1, 1000, 1_000_000, NS_PER_SECOND):
        if (
            steps_s
            and len(steps) > 2
            and steps_s[0] <= step * unit_ns / NS_PER_SECOND <= steps_s[1]
        ):
            return Clock(column, unit_ns)
    return Clock(column, usual_unit_ns)
