"""COLMAP's cameras.txt: `id MODEL width height values`, with pixel centres at halves."""

import re

from edge_dso.camera.lens import Lens
from edge_dso.camera.lens_formats.source import LensSource, lens_of, trimmed, unknown_model
from edge_dso.errors import InputError
from edge_dso.files.rows import Row, data_rows

_CAMERA = re.compile(r'^[ \t"]*\d+[ \t,;"]+[a-z_]{3,}[ \t,;"]+\d+[ \t,;"]+\d+\b', re.I | re.M)
# Our model, and how many focal lengths and distortion coefficients there are.
_MODELS = {
    "SIMPLE_PINHOLE": ("pinhole", 1, 0),
    "PINHOLE": ("pinhole", 2, 0),
    "SIMPLE_RADIAL": ("radtan", 1, 1),
    "RADIAL": ("radtan", 1, 2),
    "OPENCV": ("radtan", 2, 4),
    "FULL_OPENCV": ("radtan", 2, 8),
    "SIMPLE_RADIAL_FISHEYE": ("equidistant", 1, 1),
    "RADIAL_FISHEYE": ("equidistant", 1, 2),
    "OPENCV_FISHEYE": ("equidistant", 2, 4),
    "FOV": ("fov", 2, 1),
}


def read(source: LensSource) -> Lens | None:
    if not _CAMERA.search(source.text):
        return None
    lenses = {_lens(row, source) for row in data_rows(source.path, source.text)}
    fitting = {lens for lens in lenses if (lens.width, lens.height) == source.frame_size} or lenses
    if len(fitting) != 1:
        raise InputError(
            f"it has {len(fitting)} cameras: keep the line of the one that took the frames"
        )
    return fitting.pop()


def _lens(row: Row, source: LensSource) -> Lens:
    name = "".join(row.fields[1:2])
    if name.upper() not in _MODELS:
        raise unknown_model(name)
    model, focals, coefficients = _MODELS[name.upper()]
    if len(row.fields) != 6 + focals + coefficients:
        raise row.error(f"{name} needs the size and {2 + focals + coefficients} values: correct it")
    width, height, *values = row.numbers(start=2)
    cx, cy, *distortion = values[focals:]
    values = [values[0], values[focals - 1], cx - 0.5, cy - 0.5, *distortion]
    if model == "radtan":
        values = trimmed(values)
    elif model == "equidistant":
        values += [0] * (4 - coefficients)
    return lens_of(model, source.size([width, height]), values)
