"""ost.txt, which ROS's calibrator saves and prints: each name stands on a line above its values."""

import logging
import re

from edge_dso.camera.lens import Lens
from edge_dso.camera.lens_formats.source import LensSource, from_matrix, lens_of, trimmed
from edge_dso.errors import InputError
from edge_dso.files.rows import NUMBER, rows

_log = logging.getLogger(__name__)

_IMAGE_SECTION = re.compile(r'^[ \t"]*\[image\]', re.IGNORECASE | re.MULTILINE)


def read(source: LensSource) -> Lens | None:
    starts = [found.start() for found in _IMAGE_SECTION.finditer(source.text)]
    if not starts:
        return None
    number = source.pick(range(len(starts)))
    start, end = [*starts, None][number : number + 2]
    lines_above = source.text.count("\n", 0, start)
    entries = _entries(source, "\n" * lines_above + source.text[start:end])
    if "camera matrix" not in entries or "distortion" not in entries:
        raise InputError("it lacks the camera matrix or the distortion: copy all of ost.txt")
    values = [*from_matrix(entries["camera matrix"]), *entries["distortion"]]
    size = source.size([*entries.get("width", []), *entries.get("height", [])])
    if len(entries["distortion"]) == 4:
        _log.warning(
            "%s has four distortion coefficients, which ROS writes for a fisheye, so the "
            "equidistant model is assumed: for a radial-tangential lens, add a fifth that is 0",
            source.path,
        )
        return lens_of("equidistant", size, values)
    if len(entries["distortion"]) not in (5, 8, 12, 14):
        raise InputError("the distortion does not have 4, 5 or 8 coefficients: correct it")
    return lens_of("radtan", size, trimmed(values))


def _entries(source: LensSource, text: str) -> dict[str, list[float]]:
    entries: dict[str, list[float]] = {}
    values: list[float] = []
    for row in rows(source.path, text):
        if NUMBER.fullmatch(row.fields[0]):
            values += row.numbers()
        else:
            values = entries[" ".join(row.fields).lower()] = []
    return entries
