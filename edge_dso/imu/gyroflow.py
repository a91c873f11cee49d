"""Gyroflow's logs (.gcsv): counts, below the scales that turn them into seconds, rad/s and g."""

import math
import re
from typing import NamedTuple

import numpy as np

from edge_dso.errors import InputError
from edge_dso.files.numerals import rough_number
from edge_dso.files.table import Columns, Table
from edge_dso.imu.readings import GRAVITY

_SCALE = re.compile(r"([#\s\"]*)([tga]scale)[\s\",;=|]+([^\s\";|]*?)[\s\",;|]*", re.IGNORECASE)
_NAMES = ("tscale", "gscale", "ascale")
_ROWS_COMPARED = 10_000


class Scales(NamedTuple):
    """To SI units."""

    time: float
    gyro: float
    accel: float


def scales_of(table: Table) -> Scales | None:
    """None for any other table."""
    lines = list(filter(None, map(_SCALE.fullmatch, table.above)))
    # Someone who converted the counts may have kept their scales as comments.
    is_converted = all("#" in line[1] for line in lines) and np.any(table.sample(1) % 1 > 0)
    if not lines or is_converted:
        return None
    stated = {line[2].lower(): rough_number(line[3].replace(",", ".")) for line in lines}
    for name in _NAMES:
        if not 0 < stated.get(name, 0) < math.inf:
            raise InputError(
                f"{table.path} is a Gyroflow log without a positive {name}: give tscale, gscale "
                "and ascale, which turn its counts into seconds, rad/s and g"
            )
    return Scales(stated["tscale"], stated["gscale"], stated["ascale"] * GRAVITY)


def refuse_grouped(table: Table, counts: Columns) -> None:
    """A spreadsheet that separates by semicolons may write 2048 as 2.048.

    Real decimals look otherwise: some are under 1, over 1000, or have more places.
    """
    sizes = abs(np.nan_to_num(counts.values[:_ROWS_COMPARED]))
    if "," in table.above[-1] or ((sizes >= 1000) | ((sizes > 0) & (sizes < 1))).any():
        return
    has_point = sizes % 1 > 0
    if has_point.any() and np.allclose(sizes, sizes.round(3), rtol=0, atol=1e-9):
        row, column = np.argwhere(has_point)[0]
        raise counts.error(
            row,
            f"the point in {counts.values[row, column]:.3f} seems to mark thousands, since a "
            "Gyroflow log holds counts: use the logger's own file, or save it without digit "
            "grouping",
        )
