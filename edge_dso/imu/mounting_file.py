"""The mounting and the time offset, as Kalibr, EuRoC and other estimators write them."""

import math
import re
from dataclasses import replace
from pathlib import Path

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
_CAMERA_TO_IMU = ("T_imu_cam", "T_BS", "body_T_cam0", "Tbc", "IMU.T_b_c1")
_OFFSET_KEYS = ("timeshift_cam_imu", "td")
_KALIBR_MODELS = {"pinhole": "none", "radtan": "radtan", "equidistant": "equidistant", "fov": "fov"}


def read_mounting(path: Path, camera: int = 0, lens: Lens | None = None) -> Imu | None:
    """None if the file holds no mounting. Of several cameras: that with `lens`, else `camera`."""
    document = fields_of(read_yaml(path))
    if document.get("sensortype", "camera") != "camera":
        return None
    with blaming(path):
        if "timucam" in (basalt := fields_of(document.get("value0"))):
            return _from_basalt(basalt, camera)
        fields = _chosen_camera(document, f"cam{camera}", lens)
        if (T_cam_imu := _transform(fields)) is None:
            return None
        offsets = [number_in(fields[plain(k)], k) for k in _OFFSET_KEYS if plain(k) in fields]
        imu = Imu(T_cam_imu, *offsets[:1])
    if "tbs" in fields:
        return replace(imu, T_cam_imu=T_cam_imu @ _euroc_T_body_imu(path))
    return imu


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


def _chosen_camera(document: Fields, name: str, lens: Lens | None) -> Fields:
    cameras = {key: fields_of(document[key]) for key in document if re.fullmatch(r"cam\d+", key)}
    if len(cameras) < 2:
        return next(iter(cameras.values()), document)
    alike = [fields for fields in cameras.values() if lens and _has_lens(fields, lens)]
    if len(alike) == 1:
        return alike[0]
    if name not in cameras:
        raise InputError(f"it has {' and '.join(cameras)}, but no {name}: add that camera")
    return cameras[name]


def _has_lens(fields: Fields, lens: Lens) -> bool:
    intrinsics = numbers_in(fields.get("intrinsics") or [], "intrinsics")[-4:]
    wanted = lens.fx, lens.fy, lens.cx, lens.cy
    return len(intrinsics) == 4 and np.allclose(intrinsics, wanted, rtol=0, atol=0.01)


def _transform(fields: Fields) -> Floats | None:
    given: dict[str, Floats] = {
        key: _matrix(fields, key) if key == _IMU_TO_CAMERA else inverted(_matrix(fields, key))
        for key in (_IMU_TO_CAMERA, *_CAMERA_TO_IMU)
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
