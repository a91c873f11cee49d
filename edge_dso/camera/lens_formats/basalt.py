"""Basalt's calibration.json."""

from edge_dso.camera.lens import Lens
from edge_dso.camera.lens_formats.source import (
    LensSource,
    fields_of,
    lens_of,
    named,
    plain,
    trimmed,
    unknown_model,
)

_MODELS = {
    "pinhole": ("pinhole", ""),
    "pinholeradtan8": ("radtan", "k1 k2 p1 p2 k3 k4 k5 k6"),
    "kb4": ("equidistant", "k1 k2 k3 k4"),
    "fov": ("fov", "w"),
    "ds": ("double_sphere", "xi alpha"),
    "eucm": ("extended_unified", "alpha beta"),
    "ucm": ("extended_unified", "alpha"),
}


def read(source: LensSource) -> Lens | None:
    fields = fields_of(source.fields.get("value0"))
    cameras, sizes = fields.get("intrinsics"), fields.get("resolution")
    if not isinstance(cameras, list) or not cameras:
        return None
    number = source.pick(range(len(cameras)))
    camera = fields_of(cameras[number])
    name = plain(camera.get("cameratype"))
    if name not in _MODELS:
        raise unknown_model(camera.get("cameratype"))
    model, keys = _MODELS[name]
    values = named(fields_of(camera.get("intrinsics")), f"fx fy cx cy {keys}")
    if name == "ucm":
        values.append(1)  # the unified model is the extended one with a beta of 1
    size = source.size(sizes[number] if isinstance(sizes, list) and number < len(sizes) else None)
    return lens_of(model, size, trimmed(values) if model == "radtan" else values)
