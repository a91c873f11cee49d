"""Lenses from Kalibr, EuRoC, ROS and OpenCV, which name the same things differently."""

import re

from edge_dso.camera.lens import Lens
from edge_dso.camera.lens_formats.source import (
    Fields,
    LensSource,
    fields_of,
    first,
    from_matrix,
    lens_of,
    numbers_in,
    plain,
    unknown_model,
)
from edge_dso.errors import InputError

_MATRIX_KEYS = ("cameramatrix", "k", "mtx")
_DISTORTION_KEYS = (
    "distortioncoefficients",
    "distortioncoeffs",
    "distcoeffs",
    "distcoeff",
    "d",
    "dist",
)
_DISTORTIONS = {
    **dict.fromkeys(("radtan", "radialtangential", "plumbbob", "rationalpolynomial"), "radtan"),
    **dict.fromkeys(("equidistant", "equi", "fisheye", "kannalabrandt"), "equidistant"),
    "fov": "fov",
    "none": "pinhole",
}
# Kalibr's projections, and the values that their intrinsics have before fx, fy, cx and cy.
_PROJECTIONS = {
    "pinhole": ("pinhole", ()),
    "omni": ("omni", ("xi",)),
    "ds": ("double_sphere", ("xi", "alpha")),
    "eucm": ("extended_unified", ("alpha", "beta")),
}


def read(source: LensSource) -> Lens | None:
    fields, cameras = source.fields, camchain_cameras(source)
    if cameras:
        fields = cameras[source.pick(list(cameras))]
    if first(fields, "intrinsics", "cameramodel", *_MATRIX_KEYS) is None:
        return None
    return lens_in(fields, source)


def camchain_cameras(source: LensSource) -> dict[int, Fields]:
    keys = (key for key in source.fields if re.fullmatch("cam[0-9]{1,2}", key))
    return {int(key[3:]): fields_of(source.fields[key]) for key in keys}


def lens_in(fields: Fields, source: LensSource) -> Lens:
    projection, shape, intrinsics = _projection(fields)
    is_whole = projection in ("double_sphere", "extended_unified")
    model, distortion = _distortion(fields, projection, is_optional=is_whole)
    stated = first(fields, "resolution", "imagesize", "cameraresolution")
    sides = [first(fields, "imagewidth", "width"), first(fields, "imageheight", "height")]
    size = source.size(sides if stated is None else stated)
    if projection == "pinhole":
        return lens_of(model, size, [*intrinsics, *distortion])
    if model != "pinhole" and (is_whole or model != "radtan"):
        raise unknown_model(f"{projection} with {model}")
    return lens_of(projection, size, [*intrinsics, *shape, *distortion])


def _projection(fields: Fields) -> tuple[str, list[float], list[float]]:
    """The model, its own values, and fx, fy, cx and cy."""
    if "xi" in fields and "intrinsics" not in fields:  # OpenCV's omnidir module
        return "omni", numbers_in(fields["xi"], "xi"), from_matrix(first(fields, *_MATRIX_KEYS))
    name = fields.get("cameramodel", "pinhole")
    if plain(name) not in _PROJECTIONS:
        raise unknown_model(name)
    model, own = _PROJECTIONS[plain(name)]
    if "intrinsics" in fields:
        values = numbers_in(fields["intrinsics"], "intrinsics")
    else:
        values = from_matrix(first(fields, *_MATRIX_KEYS) or [])
    if len(values) != len(own) + 4:
        raise InputError(
            f"there are {len(values)} intrinsics: give {', '.join([*own, 'fx'])}, fy, cx and cy"
        )
    return model, values[:-4], values[-4:]


def _distortion(fields: Fields, projection: str, is_optional: bool) -> tuple[str, list[float]]:
    name = fields.get("distortionmodel")
    listed = first(fields, *_DISTORTION_KEYS)
    if listed is None and (name is None or plain(name) != "none") and not is_optional:
        raise InputError("there are no distortion_coefficients: add them, or [] if there are none")
    values = numbers_in(listed or [], "distortion")
    if name:
        model = _DISTORTIONS.get(plain(name))
    else:
        model = _unnamed_model(fields, values) if projection == "pinhole" else "radtan"
    if model is None:
        raise unknown_model(name)
    # Without coefficients the equidistant model is still a fisheye.
    if model != "equidistant" and not any(values):
        return "pinhole", []
    # OpenCV and ROS pad with the zeros of terms that they did not fit.
    kept = 8 if model == "radtan" and projection == "pinhole" else 4
    return model, values if any(values[kept:]) else values[:kept]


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
