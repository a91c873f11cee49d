"""camera.txt, the lens file of DSO and of the TUM monoVO data set."""

import logging
import re
from itertools import dropwhile, islice
from pathlib import Path

from edge_dso.camera.camera import Camera
from edge_dso.camera.lens import COEFFICIENT_COUNTS, Lens
from edge_dso.camera.rectification import FEWEST_WORKING_PIXELS_A_SIDE, Framing, View
from edge_dso.errors import InputError
from edge_dso.files.atomic import write_atomically
from edge_dso.files.rows import NUMBER, Row, rows

_log = logging.getLogger(__name__)

_NAMES = {
    "pinhole": "Pinhole",
    "radtan": "RadTan",
    "equidistant": "EquiDistant",
    "fov": "FOV",
    "double_sphere": "DoubleSphere",
    "extended_unified": "EUCM",
    "omni": "Omni",
}
_MODELS = {name.lower(): model for model, name in _NAMES.items()}
_MODELS |= {"kannalabrandt": "equidistant", "atan": "fov"}
_KEYWORDS: dict[str, Framing] = {"crop": "crop", "full": "full", "none": "none"}


def parse_camera_txt(path: Path, text: str) -> Camera:
    lines = list(islice(dropwhile(_is_title, rows(path, text)), 5))
    if len(lines) not in (2, 3, 4):
        raise InputError(
            f"{path} does not have the four lines of a camera.txt: write the lens "
            "('RadTan fx fy cx cy k1 k2 p1 p2'), the frame size, 'crop', and the working size"
        )
    lens = _lens(lines[0], *_size(lines[1]))
    framing = _framing(lines[2]) if len(lines) > 2 else "crop"
    size = _size(lines[3]) if len(lines) > 3 else None
    if size and min(size) < FEWEST_WORKING_PIXELS_A_SIDE:
        raise lines[3].error(
            f"the working size is too small: use {FEWEST_WORKING_PIXELS_A_SIDE} or more a side"
        )
    return Camera(lens, view=View(framing, size))


def write_camera_txt(path: Path, camera: Camera) -> None:
    lens, framing = camera.lens, camera.view.framing
    intrinsics = (lens.fx, lens.fy, lens.cx, lens.cy)
    if max(lens.cx, lens.cy) < 1:
        raise InputError(f"{path} cannot hold a principal point outside the frame: calibrate again")
    # A size of its own would tie the calibration to one preset, and DSO needs the line.
    width, height = camera.view.size or (lens.width, lens.height)
    lines = [
        f"{_NAMES[lens.model]} {_numerals(*intrinsics, *(lens.distortion or [0]))}",
        f"{lens.width} {lens.height}",
        framing if isinstance(framing, str) else _numerals(*framing, 0),
        f"{max(width, FEWEST_WORKING_PIXELS_A_SIDE)} {max(height, FEWEST_WORKING_PIXELS_A_SIDE)}",
    ]
    write_atomically(path, "\n".join([*lines, ""]).encode())


def _numerals(*values: float) -> str:
    return " ".join(repr(float(value)).removesuffix(".0") for value in values)


def _is_title(row: Row) -> bool:
    return row.is_heading and not any(NUMBER.fullmatch(field) for field in row.fields[1:3])


def _lens(row: Row, width: int, height: int) -> Lens:
    named = not NUMBER.fullmatch(row.fields[0])
    model = _named_model(row) if named else _unnamed_model(row)
    values = row.numbers(start=int(named))
    if model == "fov" and values[4:] == [0]:
        model = "pinhole"
    if model == "pinhole":
        if any(values[4:]):
            raise row.error("a Pinhole lens has no distortion: write RadTan, EquiDistant or FOV")
        values = values[:4]
    counts = [4 + count for count in COEFFICIENT_COUNTS[model]]
    if len(values) not in counts:
        raise row.error(
            f"{_NAMES[model]} has {len(values)} numbers: give {' or '.join(map(str, counts))}, "
            "starting with fx fy cx cy"
        )
    fx, fy, cx, cy = values[:4]
    if cx < 1 and cy < 1:
        if max(fx, fy) > 50:
            raise row.error(
                "fx and fy are in pixels, but cx and cy are not: write fx fy cx cy alike"
            )
        fx, fy, cx, cy = fx * width, fy * height, cx * width - 0.5, cy * height - 0.5
    try:
        return Lens(model, width, height, fx, fy, cx, cy, tuple(values[4:]))
    except InputError as error:
        raise row.error(str(error)) from None


def _named_model(row: Row) -> str:
    model = _MODELS.get(re.sub("[-_:]", "", row.fields[0].lower()))
    if model is None:
        raise row.error(
            f"there is no lens model {row.fields[0][:40]!r}: use {', '.join(_NAMES.values())} "
            "or KannalaBrandt"
        )
    return model


def _unnamed_model(row: Row) -> str:
    if len(row.fields) == 5:
        return "fov"
    if len(row.fields) != 8:
        raise row.error(
            f"{len(row.fields)} numbers do not say which lens model this is: "
            f"start the line with one of {', '.join(_NAMES.values())}"
        )
    if any(row.numbers(start=4)):
        _log.warning(
            "%s names no lens model, so RadTan is assumed: start the line with RadTan, or with "
            "EquiDistant if the lens is a fisheye",
            row.path,
        )
    return "radtan"


def _size(row: Row) -> tuple[int, int]:
    fields = re.split(r"\s*[xX\N{MULTIPLICATION SIGN}]\s*|\s", " ".join(row.fields))
    sides = row._replace(fields=fields).numbers() if len(fields) == 2 else []
    if not sides or not all(side.is_integer() and 0 < side < 1e9 for side in sides):
        raise row.error("this is not a size: write the width and the height, such as '752 480'")
    return int(sides[0]), int(sides[1])


def _framing(row: Row) -> Framing:
    if len(row.fields) == 1 and row.fields[0].lower() in _KEYWORDS:
        return _KEYWORDS[row.fields[0].lower()]
    if len(row.fields) not in (4, 5) or any(row.numbers(start=4)):
        raise row.error("this is not a view: write crop, full, none, or 'fx fy cx cy 0'")
    fx, fy, cx, cy = row.numbers()[:4]
    if not (0.01 < min(fx, fy) <= max(fx, fy) < 50 and max(abs(cx), abs(cy)) < 2):
        raise row.error(
            "the view is in fractions of the working size: divide fx and cx by its width, "
            "and fy and cy by its height"
        )
    return fx, fy, cx, cy
