"""A table of an aid's readings: `seconds metres`, `seconds pascals`, or what its header says."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_dso.aids.columns import layout_of
from edge_dso.aids.kinds import PRESSURE, Aid
from edge_dso.aids.samples import Samples, as_samples, usable
from edge_dso.errors import InputError
from edge_dso.files.clock import clock_in, stated_unit_ns
from edge_dso.files.order import in_order
from edge_dso.files.table import Table

Span = tuple[int, int]
"""The first and the last time, in nanoseconds."""

_STEPS_S = (9e-4, 0.89)  # less than a factor of 1000, so one unit fits at most
_LATEST_NS = 9e18


def read_samples(path: Path, aid: Aid, imu_span: Span | None = None) -> Samples:
    """In order of time and in SI units. `imu_span` settles a unit of time that is in doubt."""
    table = Table(path)
    if not table.width:
        return as_samples([], [])
    time, value, to_si, limits = layout_of(table, aid)
    clock, numbers = clock_in(table, time, steps_s=_STEPS_S), [value, *limits]
    # A line that a power cut left short, or that has no echo, only lacks its value.
    columns = table.read(clock, numbers, may_lack=numbers, widths=range(1, table.width + 1))
    if imu_span and len(columns.times_ns) and not stated_unit_ns(table, time):
        columns = replace(columns, times_ns=_in_best_unit(columns.times_ns, imu_span))
    values = columns.values[:, 0]
    is_read = np.isfinite(values) & (values != 0)
    if limits:
        with np.errstate(over="ignore"):
            least, most = (columns.values[:, 1:] * list(limits.values())).T
        is_read &= ~((most > least) & ((values <= least) | (values >= most)))
    rows = in_order(columns, np.flatnonzero(is_read))
    with np.errstate(over="ignore"):
        samples = as_samples(columns.times_ns[rows], values[rows] * (to_si or 1))
    if aid is PRESSURE and (fault := pressure_fault(samples["value"])):
        remedy = (
            "correct the unit in its header"
            if to_si
            else "name their unit in a first line, as in `# seconds pressure[hPa]`"
        )
        raise InputError(f"{path}: {fault}: {remedy}. A height will not do in place of a pressure")
    return usable(samples, aid)


def pressure_fault(pascals: NDArray[np.float64]) -> str | None:
    """A height in metres looks just like hectopascals, so the unit is never guessed."""
    if not len(pascals) or PRESSURE.can_read(middle := float(np.sort(pascals)[len(pascals) // 2])):
        return None
    return f"the readings come to about {middle:.6g} Pa, but the air has about 100000"


def _in_best_unit(times_ns: NDArray[np.int64], imu_span: Span) -> NDArray[np.int64]:
    """A slow sensor's seconds look like a fast one's milliseconds."""
    first, last = float(times_ns.min()), float(times_ns.max())

    def shared(factor: float) -> float:
        starts, ends = (factor * first, imu_span[0]), (factor * last, imu_span[1])
        return max(min(ends) - max(starts), 0) / max(max(ends) - min(starts), 1)

    factors = (1, 1e-3, 1000) if 1000 * max(-first, last) < _LATEST_NS else (1, 1e-3)
    best = max(factors, key=shared)
    if shared(best) < 0.5:
        return times_ns
    return times_ns * int(best) if best >= 1 else times_ns // 1000
