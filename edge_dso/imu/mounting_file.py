"""The mounting and the time offset, as Kalibr, EuRoC and other estimators write them."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_dso.camera import Lens
from edge_dso.errors import InputError
from edge_dso.files.atomic import write_atomically
from edge_dso.files.yaml_file import read_yaml
from edge_dso.imu.documents import Fields, blaming, fields_of, number_in, numbers_in, plain
from edge_dso.imu.imu import Imu, rigid
from edge_dso.rotations import Floats, from_quaternion, inverted

LONGEST_LEVER_ARM_M = 5.0

_IMU_TO_CAMERA = "T_cam_imu"
_OWN_KEYS = (_IMU_TO_CAMERA, "T_imu_cam", "T_BS")
_FIRST_CAMERAS_KEYS = ("body_T_cam0", "Tbc", "IMU.T_b_c1")
_SECOND_TO_FIRST_CAMERA = ("Stereo.T_c1_c2", "Tlr")
_VINS_MONO = ("extrinsicRotation", "extrinsicTranslation")
_OFFSET_KEY = "timeshift_cam_imu"
_MISSPELT = 0.8
_KALIBR_MODELS = {"pinhole": "none", "radtan": "radtan", "equidistant": "equidistant", "fov": "fov"}


class Mounting(NamedTuple):
    imu: Imu
    doubts: Sequence[str] = ()
    """What the user should hear if it is used."""
    is_placeholder: bool = False


def read_mounting(path: Path, camera: int = 0, lens: Lens | None = None) -> Mounting | None:
    """None if the file holds no mounting. Of several cameras: that with `lens`, else `camera`."""
    document = fields_of(read_yaml(path))
    if document.get("sensortype", "camera") != "camera":
        return None
    mounting = _mounting_in(document, path, camera, lens)
    if mounting is None and (name := document.get("relativeconfigimucam")):
        chain = path.parent / str(name)  # OpenVINS's config only names the file
        return _mounting_in(fields_of(read_yaml(chain)), chain, camera, lens)
    return mounting


def _mounting_in(document: Fields, path: Path, camera: int, lens: Lens | None) -> Mounting | None:
    doubts: list[str] = []
    with blaming(path):
        if "timucam" in (basalt := fields_of(document.get("value0"))):
            return Mounting(_from_basalt(basalt, camera))
        chosen = _chosen_camera(document, camera, lens, doubts)
        fields = document | chosen  # a key that lost its indent still counts
        has_own = any(plain(key) in chosen for key in _OWN_KEYS)
        T_cam_imu = _transform(chosen if has_own else fields, camera, doubts)
        if T_cam_imu is None:
            return None
        imu = Imu(T_cam_imu, _offset_s(fields, doubts))
    if "tbs" in fields:
        imu = replace(imu, T_cam_imu=T_cam_imu @ _euroc_T_body_imu(path))
    if is_placeholder := fields.get("estimateextrinsic") == 2:
        doubts.append(
            "`estimate_extrinsic: 2` says that its mounting is only a placeholder: unless it is "
            "right, measure it with `edge-dso calibrate mounting`"
        )
    elif is_placeholder := _lacks_translation(fields):
        doubts.append(f"it has no {_VINS_MONO[1]}, so the IMU is taken to be at the camera: add it")
    return Mounting(imu, doubts, is_placeholder)


def write_mounting(path: Path, imu: Imu, lens: Lens | None = None) -> None:
    """With a lens that Kalibr knows too, the file is a whole camchain, for other programs."""
    lines = ["cam0:", "  T_cam_imu:  # from the IMU's coordinates to the camera's, in metres"]
    lines += [f"  - {_listed(row)}" for row in imu.T_cam_imu]
    lines += [f"  timeshift_cam_imu: {imu.time_offset_s:.9f}  # t_imu = t_cam + this, in seconds"]
    if lens and lens.model in _KALIBR_MODELS and not any(lens.distortion[4:]):
        lines += [
            "  camera_model: pinhole",
            f"  intrinsics: {_listed((lens.fx, lens.fy, lens.cx, lens.cy))}",
            f"  distortion_model: {_KALIBR_MODELS[lens.model]}",
            f"  distortion_coeffs: {_listed(lens.distortion[:4])}",
            f"  resolution: [{lens.width}, {lens.height}]",
        ]
    write_atomically(path, "".join(f"{line}\n" for line in lines).encode())


def _listed(numbers: Floats | tuple[float, ...]) -> str:
    return f"[{', '.join(f'{round(number, 9) + 0.0:.9f}' for number in numbers)}]"


def _chosen_camera(document: Fields, number: int, lens: Lens | None, doubts: list[str]) -> Fields:
    cameras = {key: fields_of(document[key]) for key in document if re.fullmatch(r"cam\d+", key)}
    lens = lens if number or len(cameras) > 1 else None
    alike = [name for name in cameras if lens and _has_lens(cameras[name], lens)]
    name = alike[0] if len(alike) == 1 else f"cam{number}"
    if name in cameras:
        return _chained(cameras, name)
    if len(cameras) > 1:
        raise InputError(f"it has {' and '.join(cameras)}, but no {name}: add that camera")
    if cameras and number:
        doubts.append(_borrowed(next(iter(cameras)), number))
    return next(iter(cameras.values()), {})


def _chained(cameras: dict[str, Fields], name: str) -> Fields:
    """Kalibr places each camera against the one before it."""
    fields, before = cameras[name], f"cam{int(name[3:]) - 1}"
    if "tcncnm1" not in fields or before not in cameras or {"tcamimu", "timucam"} & fields.keys():
        return fields
    earlier = _chained(cameras, before)
    if (T_before_imu := _agreed(earlier, *_OWN_KEYS)) is None:
        return fields
    offset = {key: earlier[key] for key in earlier.keys() & {plain(_OFFSET_KEY)}}
    return offset | fields | {"tcamimu": (_matrix(fields, "T_cn_cnm1") @ T_before_imu).tolist()}


def _borrowed(owner: str, camera: int) -> str:
    return f"it has only {owner}'s mounting, which is taken for cam{camera}'s: check that it is"


def _has_lens(fields: Fields, lens: Lens) -> bool:
    intrinsics = numbers_in(fields.get("intrinsics") or [], "intrinsics")[-4:]
    wanted = lens.fx, lens.fy, lens.cx, lens.cy
    return len(intrinsics) == 4 and np.allclose(intrinsics, wanted, rtol=0, atol=0.01)


def _transform(fields: Fields, camera: int, doubts: list[str]) -> Floats | None:
    """T_cam_imu. VINS and ORB-SLAM3 keep both of their cameras in one flat file."""
    if camera and (own := _agreed(fields, *_OWN_KEYS, f"body_T_cam{camera}")) is not None:
        return own
    first = _agreed(fields, *_OWN_KEYS, *_FIRST_CAMERAS_KEYS)
    first = _from_vins_mono(fields) if first is None else first
    if first is None or not camera:
        return first
    if camera == 1 and (T_second_first := _second_camera(fields)) is not None:
        return T_second_first @ first
    doubts.append(_borrowed("the first camera", camera))
    return first


def _second_camera(fields: Fields) -> Floats | None:
    if "stereob" not in fields:
        return _agreed(fields, *_SECOND_TO_FIRST_CAMERA)
    T_second_first = np.eye(4)  # of a rectified pair
    T_second_first[0, 3] = -number_in(fields["stereob"], "Stereo.b")
    return T_second_first


def _lacks_translation(fields: Fields) -> bool:
    has_matrix = any(plain(key) in fields for key in _OWN_KEYS + _FIRST_CAMERAS_KEYS)
    return not has_matrix and plain(_VINS_MONO[0]) in fields and plain(_VINS_MONO[1]) not in fields


def _from_vins_mono(fields: Fields) -> Floats | None:
    if plain(_VINS_MONO[0]) not in fields:
        return None
    rotation, place = (numbers_in(fields.get(plain(key), [0, 0, 0]), key) for key in _VINS_MONO)
    if (len(rotation), len(place)) != (9, 3):
        raise InputError(
            f"{_VINS_MONO[0]} has {len(rotation)} numbers and {_VINS_MONO[1]} {len(place)}: "
            "give 3 rows of 3, and 3"
        )
    key, rows = " with ".join(_VINS_MONO), np.column_stack([np.reshape(rotation, (3, 3)), place])
    return inverted(_matrix({plain(key): rows.tolist()}, key))


def _offset_s(fields: Fields, doubts: list[str]) -> float:
    if plain(_OFFSET_KEY) in fields:
        return number_in(fields[plain(_OFFSET_KEY)], _OFFSET_KEY)
    if offset_s := number_in(fields.get("td", 0), "td"):
        return offset_s
    for key, value in fields.items():
        if not re.fullmatch(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", str(value)) or not float(value):
            continue
        # Another order of the words may mean another sign, and more of them another unit.
        is_misspelt = SequenceMatcher(None, key, plain(_OFFSET_KEY)).ratio() > _MISSPELT
        if is_misspelt and not re.search("imu.*cam|[mun]s$|[mun]s(ec|cam)", key):
            doubts.append(f"{key!r} is taken for {_OFFSET_KEY}: correct its spelling")
            return float(value)
        if re.search("shift|offset|delay|camimudt", key):
            doubts.append(
                f"{key!r} is not read, so the time offset is 0: if that is one, write it as "
                f"{_OFFSET_KEY}, in seconds, with t_imu = t_cam + this"
            )
    return 0.0


def _agreed(fields: Fields, *keys: str) -> Floats | None:
    """What those of `keys` that are there say. All but T_cam_imu lead the other way."""
    given: dict[str, Floats] = {
        key: _matrix(fields, key) if key == _IMU_TO_CAMERA else inverted(_matrix(fields, key))
        for key in keys
        if plain(key) in fields
    }
    first = next(iter(given.values()), None)
    if first is not None and any(abs(other - first).max() > 5e-3 for other in given.values()):
        raise InputError(f"{' and '.join(given)} describe different mountings: keep the right one")
    return first


def _matrix(fields: Fields, key: str) -> Floats:
    numbers = numbers_in(fields[plain(key)], key)
    if len(numbers) not in (12, 16):
        raise InputError(f"{key} has {len(numbers)} numbers: give 4 rows of 4")
    matrix = rigid(key, np.reshape([*numbers, 0, 0, 0, 1][:16], (4, 4)))
    if (distance := np.hypot.reduce(matrix[:3, 3])) > LONGEST_LEVER_ARM_M:
        raise InputError(
            f"{key} puts the IMU {distance:.3g} m from the camera: give its last column in metres"
        )
    return matrix


def _from_basalt(fields: Fields, camera: int) -> Imu:
    poses = fields["timucam"]
    if not isinstance(poses, list) or len(poses) <= camera:
        raise InputError(f"T_imu_cam lists no camera {camera}: use the file that Basalt wrote")
    pose = fields_of(poses[camera])
    values = [number_in(pose.get(key), key) for key in ("px", "py", "pz", "qx", "qy", "qz", "qw")]
    if not abs(math.hypot(*values[3:]) - 1) < 0.01:
        raise InputError("the quaternion in T_imu_cam is not of length 1: correct it")
    rows = np.column_stack([from_quaternion(values[3:]), values[:3]]).tolist()
    offset_ns = number_in(fields.get("camtimeoffsetns", 0), "cam_time_offset_ns")
    return Imu(inverted(_matrix({"timucam": rows}, "T_imu_cam")), offset_ns / 1e9)


def _euroc_T_body_imu(camera_file: Path) -> Floats:
    """EuRoC places each sensor on a body, which in its own recordings is the IMU."""
    path = camera_file.absolute().parent.parent / "imu0" / "sensor.yaml"
    fields = fields_of(read_yaml(path)) if path.exists() else {}
    with blaming(path):
        return _matrix(fields, "T_BS") if "tbs" in fields else np.eye(4)
