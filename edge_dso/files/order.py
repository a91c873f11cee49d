"""A log's rows in order of time."""

import numpy as np
from numpy.typing import NDArray

from edge_dso.files.table import Columns

_LOCAL_ROWS = 50  # within which a logger's threads may shuffle its lines
_MOST_STRAYS = 20


def in_order(columns: Columns, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Sorting mends stray lines, but would shuffle the two halves of a clock that was set back."""
    times_ns = columns.times_ns[rows]
    if (times_ns[1:] >= times_ns[:-1]).all():
        return rows
    order = times_ns.argsort(kind="stable")
    if (abs(np.diff(order)) > _LOCAL_ROWS).sum() > _MOST_STRAYS:
        back = int(np.diff(times_ns).argmin())
        raise columns.error(
            rows[back + 1],
            f"the time goes back from {times_ns[back] / 1e9:.3f} s to "
            f"{times_ns[back + 1] / 1e9:.3f} s, as when a clock is stepped or two logs are "
            "joined: keep only the part that belongs to the frames, or shift the rest to fit it",
        )
    return rows[order]
