"""The settings of ORB-SLAM2 and 3, and of stella_vslam."""

from edge_dso.camera.lens import Lens
from edge_dso.camera.lens_formats.source import (
    Fields,
    LensSource,
    fields_of,
    first,
    from_matrix,
    lens_of,
    named,
    numbers_in,
    plain,
    trimmed,
    unknown_model,
)


def read(source: LensSource) -> Lens | None:
    common = _section(source.fields, "camera")
    left, right = (common | _section(source.fields, name) for name in ("camera1", "camera2"))
    if "fx" not in left:
        return None
    if "left.k" in source.fields:
        return _before_rectification(source)
    model = plain(first(common, "type", "model") or "pinhole")
    is_pair = "camera2.fx" in source.fields or model == "rectified"
    fields = (left, right)[source.pick([0, 1] if is_pair else [0])]
    size = source.size([first(fields, "width", "cols"), first(fields, "height", "rows")])
    if model in ("kannalabrandt8", "fisheye"):
        return lens_of("equidistant", size, named(fields, "fx fy cx cy k1 k2 k3 k4"))
    if model not in ("pinhole", "rectified", "perspective"):
        raise unknown_model(first(common, "type", "model"))
    distortion = "" if model == "rectified" else "k1? k2? p1? p2? k3? k4? k5? k6?"
    return lens_of("radtan", size, trimmed(named(fields, f"fx fy cx cy {distortion}")))


def _before_rectification(source: LensSource) -> Lens:
    """ORB-SLAM2 rectifies a stereo pair itself, and Camera.fx is of the result."""
    fields = _section(source.fields, ("left", "right")[source.pick([0, 1])])
    values = [*from_matrix(fields.get("k")), *numbers_in(fields.get("d"), "distortion")]
    size = source.size([fields.get("width"), fields.get("height")])
    return lens_of("radtan", size, trimmed(values))


def _section(fields: Fields, name: str) -> Fields:
    dotted = (key for key in fields if key.startswith(f"{name}."))
    return fields_of(fields.get(name)) | {key.partition(".")[2]: fields[key] for key in dotted}
