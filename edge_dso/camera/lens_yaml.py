"""Lenses from Kalibr, EuRoC, ROS and OpenCV, which name the same things differently."""

import re
from pathlib import Path
from typing import Any

from edge_dso.camera.lens import Lens
from edge_dso.errors import InputError
from edge_dso.files.opencv_xml import parse_opencv_xml
from edge_dso.files.rows import NUMBER
from edge_dso.files.yaml_file import parse_yaml

SUPPORTED = (
    "edge-dso reads camera.txt, Kalibr, ROS camera_info, EuRoC, OpenCV and KITTI files, with a "
    "pinhole, radial-tangential, equidistant or FOV lens"
)

# Keys and names are compared in lower case, without separators.
_MATRIX_KEYS = ("cameramatrix", "k", "mtx")
_DISTORTION_KEYS = (
    "distortioncoefficients",
    "distortioncoeffs",
    "distcoeffs",
    "distcoeff",
    "d",
    "dist",
)
_MODELS = {
    **dict.fromkeys(("radtan", "radialtangential", "plumbbob", "rationalpolynomial"), "radtan"),
    **dict.fromkeys(("equidistant", "equi", "fisheye", "kannalabrandt"), "equidistant"),
    "fov": "fov",
    "none": "pinhole",
}

Fields = dict[str, Any]


def parse_lens_document(path: Path, text: str, frame_size: tuple[int, int] | None) -> Lens:
    is_xml = text.lstrip().startswith("<")
    document = parse_opencv_xml(path, text) if is_xml else parse_yaml(path, text)
    try:
        fields = _fields(document)
        fields = _fields(fields["cam0"]) if "cam0" in fields else fields
        intrinsics = _intrinsics(fields)
        model, distortion = _distortion(fields)
        return Lens(model, *_size(fields, frame_size), *intrinsics, distortion)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _plain(name: object) -> str:
    return re.sub(r"[-_\s]", "", str(name).lower())


def _fields(mapping: object) -> Fields:
    items = mapping.items() if isinstance(mapping, dict) else ()
    return {_plain(key): value for key, value in items if value is not None}


def _first(fields: Fields, *keys: str) -> Any:
    return next((fields[key] for key in keys if key in fields), None)


def _numbers(value: object, what: str) -> list[float]:
    """A number, a list, a list of rows, or a matrix with `data`, flattened."""
    if isinstance(value, dict):
        return _numbers(_fields(value).get("data"), what)
    if isinstance(value, list):
        return [number for item in value for number in _numbers(item, what)]
    if not NUMBER.fullmatch(str(value).strip()):
        raise InputError(f"{str(value)[:40]!r} in the {what} is not a number: correct it")
    return [float(str(value))]


def _intrinsics(fields: Fields) -> tuple[float, float, float, float]:
    if _plain(fields.get("cameramodel", "pinhole")) != "pinhole":
        raise InputError(f"the camera model {fields['cameramodel']!r} is unknown: {SUPPORTED}")
    if "intrinsics" in fields:
        values = _numbers(fields["intrinsics"], "intrinsics")
        if len(values) != 4:
            raise InputError(f"there are {len(values)} intrinsics: give fx, fy, cx and cy")
        return values[0], values[1], values[2], values[3]
    matrix = _first(fields, *_MATRIX_KEYS)
    if matrix is None:
        raise InputError(f"the format or the lens model is not supported: {SUPPORTED}")
    k = _numbers(matrix, "camera matrix")
    if len(k) != 9 or [k[3], *k[6:]] != [0, 0, 0, 1] or abs(k[1]) > 1e-3 * abs(k[0]):
        raise InputError(
            "the camera matrix is not fx 0 cx, 0 fy cy, 0 0 1: "
            "write it row by row, from a calibration without skew"
        )
    return k[0], k[4], k[2], k[5]


def _distortion(fields: Fields) -> tuple[str, tuple[float, ...]]:
    name = fields.get("distortionmodel")
    listed = _first(fields, *_DISTORTION_KEYS)
    if listed is None and _plain(name) != "none":
        raise InputError("there are no distortion_coefficients: add them, or [] if there are none")
    values = _numbers(listed or [], "distortion")
    model = _MODELS.get(_plain(name)) if name else _unnamed_model(fields, values)
    if model is None:
        raise InputError(f"the distortion model {name!r} is unknown: {SUPPORTED}")
    # Without coefficients the equidistant model is still a fisheye.
    if model != "equidistant" and not any(values):
        return "pinhole", ()
    # OpenCV and ROS pad with the zeros of terms that they did not fit.
    kept = 8 if model == "radtan" else 4
    return model, tuple(values if any(values[kept:]) else values[:kept])


def _unnamed_model(fields: Fields, values: list[float]) -> str:
    """OpenCV's plain model has five or more coefficients, and its fisheye model four."""
    if "fisheyemodel" in fields:
        return "radtan" if str(fields["fisheyemodel"]) in ("0", "False") else "equidistant"
    if len(values) == 4 and any(values):
        raise InputError(
            "four distortion coefficients fit two lens models: add 'distortion_model: radtan', "
            "or 'distortion_model: equidistant' for a fisheye"
        )
    return "radtan"


def _size(fields: Fields, frame_size: tuple[int, int] | None) -> tuple[int, int]:
    size = _first(fields, "resolution", "imagesize", "cameraresolution")
    if size is None:
        size = [_first(fields, "imagewidth", "width"), _first(fields, "imageheight", "height")]
    if size == [None, None] and frame_size:
        return frame_size
    sides = [] if isinstance(size, list) and None in size else _numbers(size, "frame size")
    if len(sides) != 2 or not all(side.is_integer() and abs(side) < 1e9 for side in sides):
        raise InputError(
            "the frame size is missing or malformed: give image_width and image_height"
        )
    return int(sides[0]), int(sides[1])
