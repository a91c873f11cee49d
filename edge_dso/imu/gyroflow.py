"""Gyroflow's logs (.gcsv): counts, below the scales that turn them into seconds, rad/s and g."""

import math
import re
from typing import NamedTuple

import numpy as np

from edge_dso.errors import InputError
from edge_dso.files.numerals import rough_number
from edge_dso.files.table import Table
from edge_dso.imu.readings import GRAVITY

_SCALE = re.compile(r"([#\s\"]*)([tga]scale)[\s\",;=|]+([^\s\";|]*?)[\s\",;|]*", re.IGNORECASE)
_NAMES = ("tscale", "gscale", "ascale")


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
