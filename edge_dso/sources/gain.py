"""What a gain control really does, as `calibrate response` measured it: gain.txt."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from edge_dso.errors import InputError
from edge_dso.files.atomic import write_atomically
from edge_dso.files.text import MEGABYTE, read_text

GAIN_FILE = "gain.txt"
_MOST_FACTOR = 1e6
_REMEDY = "measure it again with `edge-dso calibrate response`, or delete it"


class GainControl(NamedTuple):
    """In the driver's own steps."""

    least: int
    most: int
    unity: int
    """The setting that counts as a gain of one."""


@dataclass(frozen=True)
class GainTable:
    """Only these settings are used: between them a sensor's gain may rise in stairs."""

    span: tuple[int, int]
    """The range of the control, which tells whether this is the camera that was measured."""
    factors: dict[int, float]
    """The linear gain at each setting."""

    def nearest_setting(self, factor: float) -> int:
        return min(self.factors, key=lambda setting: abs(math.log(self.factors[setting] / factor)))


def load_gain(calibration: Path | None) -> GainTable | None:
    """The table in a calibration's folder, or beside its lens file, if there is one."""
    if calibration is None:
        return None
    path = (calibration.parent if calibration.is_file() else calibration) / GAIN_FILE
    return _read_gain(path) if path.exists() else None


def write_gain(path: Path, table: GainTable) -> None:
    lines = [
        "# The gain control's range, and then each setting with the linear gain that it gives.",
        "range {} {}".format(*table.span),
        *(f"{setting} {factor:.4f}" for setting, factor in table.factors.items()),
    ]
    write_atomically(path, "".join(f"{line}\n" for line in lines).encode())


def _read_gain(path: Path) -> GainTable:
    lines = (line.partition("#")[0].split() for line in read_text(path, MEGABYTE).splitlines())
    try:
        (word, least, most), *cells = filter(None, lines)
        span = int(least), int(most)
        rows = [(int(setting), float(factor)) for setting, factor in cells]
    except ValueError:
        word = ""
    if word != "range" or not rows:
        raise InputError(f"{path} is not a range and then settings with their gains: {_REMEDY}")
    fits = all(span[0] <= at <= span[1] and 1 <= factor < _MOST_FACTOR for at, factor in rows)
    if not fits or any(a[0] >= b[0] or a[1] >= b[1] for a, b in pairwise(rows)):
        raise InputError(f"{path}: its gains do not rise from 1, within its range: {_REMEDY}")
    return GainTable(span, dict(rows))
