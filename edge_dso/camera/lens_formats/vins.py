"""CamOdoCal's camera files, as VINS-Mono and VINS-Fusion use them."""

from dataclasses import replace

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
from edge_dso.errors import InputError
from edge_dso.files.text import read_text

_MODELS = {
    "pinhole": ("radtan", "fx fy cx cy k1 k2 p1 p2 k3?"),
    "pinholefull": ("radtan", "fx fy cx cy k1 k2 p1 p2 k3 k4 k5 k6"),
    "kannalabrandt": ("equidistant", "mu mv u0 v0 k2 k3 k4 k5"),
    "mei": ("omni", "gamma1 gamma2 u0 v0 xi k1 k2 p1 p2"),
}
_GROUPS = ("projectionparameters", "distortionparameters", "mirrorparameters")


def read(source: LensSource) -> Lens | None:
    if "cam0calib" in source.fields:
        return _camera_file_of(source)
    fields = source.fields
    if "modeltype" not in fields and "projectionparameters" not in fields:
        return None
    name = fields.get("modeltype", "PINHOLE")
    if plain(name) not in _MODELS:
        raise unknown_model(name)
    model, keys = _MODELS[plain(name)]
    values = named(
        {k: v for group in _GROUPS for k, v in fields_of(fields.get(group)).items()}, keys
    )
    size = source.size([fields.get("imagewidth"), fields.get("imageheight")])
    return lens_of(model, size, trimmed(values) if model == "radtan" else values)


def _camera_file_of(config: LensSource) -> Lens:
    """VINS-Fusion's config only names a file for each camera."""
    number = config.pick([n for n in (0, 1) if f"cam{n}calib" in config.fields])
    path = config.path.parent / str(config.fields[f"cam{number}calib"])
    source = replace(config, path=path, text=read_text(path))
    if "cam0calib" in source.fields or not (lens := read(source)):
        raise InputError(f"{path.name}, which it names, has no model_type: name a camera file")
    return lens
