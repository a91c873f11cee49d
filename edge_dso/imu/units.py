"""The units in which people log a gyro and an accelerometer."""

import logging
import math
import re

from edge_dso.files.table import Table
from edge_dso.imu.readings import GRAVITY

_log = logging.getLogger(__name__)

_DEGREE = math.pi / 180
_DEGREES = r"(deg\w*|dps|\N{DEGREE SIGN}|\N{MASCULINE ORDINAL INDICATOR})"
_PER_SECOND = r" ?(/|per\b|\b|_)? ?(s|sec\w*|ps)(\b|2|\N{SUPERSCRIPT TWO})"
_PER = r"( ?(/|per) ?| )"
_MULTIPLE = r"(\d*\.?\d+(e-?\d+)?)[ *x\N{MULTIPLICATION SIGN}]+(?=[^\d/ ])"
_COUNTS = r"\b(lsb|counts?)\b"
# The one that stands first in a heading is taken, and of two in one place the first here.
GYRO_UNITS = {
    rf"{_DEGREES}{_PER}h(r|our)?\b": _DEGREE / 3600,
    rf"{_DEGREES}{_PER}min": _DEGREE / 60,
    rf"\brad\w*{_PER}h(r|our)?\b": 1 / 3600,
    rf"\brad\w*{_PER}min": 1 / 60,
    rf"\bm(illi)?-?{_DEGREES}": _DEGREE / 1000,
    rf"\bc(enti)?-?{_DEGREES}": _DEGREE / 100,
    rf"(?<![a-z]){_DEGREES}": _DEGREE,
    r"\bm(illi)?-?rad": 1e-3,
    r"\brpm\b|\b(r|rev\w*) ?(/|per) ?min": math.tau / 60,
    rf"\b(rev\w*|turns?){_PER_SECOND}": math.tau,
    r"\brad|^1/s$|^si$": 1.0,
}
ACCEL_UNITS = {
    rf"\b(ft|feet){_PER_SECOND}|\bfps": 0.3048,
    rf"\bin(ch|ches)?{_PER_SECOND}": 0.0254,
    rf"\bmm{_PER_SECOND}": 1e-3,
    rf"\bcm{_PER_SECOND}|\bgal\b": 1e-2,
    r"\b(mg|milli[- ]?g)\b": GRAVITY / 1e3,
    r"\b([u\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]g|micro[- ]?g)\b": GRAVITY / 1e6,
    r"\bg'?s?\b": GRAVITY,
    rf"\bm(et\w+)?{_PER_SECOND}|\bmss\b|^si$": 1.0,
}


def factors(table: Table, columns: list[int], units: dict[str, float]) -> list[float]:
    """To SI, for a vector's columns. A unit that only some of them state holds for all."""
    headings = [table.headings[column] for column in columns if column < len(table.headings)]
    stated = [
        _multiple(unit) * _factor(unit, units) or _factor(name.partition(" ")[2], units)
        for name, unit in headings
    ]
    if not any(stated) and (unknown := next((unit for _, unit in headings if unit), None)):
        _log.warning(
            "%s: [%s] is not a known unit of %r, so its values are taken as %s",
            *(table.path, unknown, headings[0].name, "rad/s" if units is GYRO_UNITS else "m/s^2"),
        )
    shared = next(filter(None, stated), 1.0)
    return [factor or shared for factor in stated] + [shared] * (len(columns) - len(stated))


def _multiple(unit: str) -> float:
    """As in `0.1 deg/s`."""
    return float(match[1]) if (match := re.match(_MULTIPLE, unit)) else 1.0


def _factor(words: str, units: dict[str, float]) -> float:
    """Zero for none. `LSB/g` names no unit: only the data sheet says how large a count is."""
    if re.search(_COUNTS, words):
        return 0.0
    found = [(at.start(), units[unit]) for unit in units if (at := re.search(unit, words))]
    return min(found, key=lambda each: each[0], default=(0, 0.0))[1]
