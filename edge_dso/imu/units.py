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
# The first that fits is taken.
GYRO_UNITS = {
    rf"{_DEGREES} ?(/|per) ?h": _DEGREE / 3600,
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
    r"\b(mg|milli-?g)\b": GRAVITY / 1e3,
    r"\b([u\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]g|micro-?g)\b": GRAVITY / 1e6,
    r"\bg'?s?\b": GRAVITY,
    rf"\bm(et\w+)?{_PER_SECOND}|\bmss\b|^si$": 1.0,
}


def factors(table: Table, columns: list[int], units: dict[str, float]) -> list[float]:
    """To SI, for a vector's columns. A unit that only some of them state holds for all."""
    headings = [table.headings[column] for column in columns if column < len(table.headings)]
    stated = [
        _factor(unit, units) or _factor(name.partition(" ")[2], units) for name, unit in headings
    ]
    if not any(stated) and (unknown := next((unit for _, unit in headings if unit), None)):
        _log.warning(
            "%s: [%s] is not a known unit of %r, so its values are taken as %s",
            *(table.path, unknown, headings[0].name, "rad/s" if units is GYRO_UNITS else "m/s^2"),
        )
    shared = next(filter(None, stated), 1.0)
    return [factor or shared for factor in stated] + [shared] * (len(columns) - len(stated))


def _factor(words: str, units: dict[str, float]) -> float | None:
    return next((factor for unit, factor in units.items() if re.search(unit, words)), None)
