"""An IMU's noise, as Kalibr takes and writes it, and as EuRoC, DM-VIO and ORB-SLAM3 keep it."""

import logging
from pathlib import Path

from edge_dso.errors import InputError
from edge_dso.files.atomic import write_atomically
from edge_dso.files.yaml_file import read_yaml
from edge_dso.imu.documents import Fields, blaming, fields_of, number_in, numbers_in, plain
from edge_dso.imu.imu import NOISE_KEYS, Imu

_log = logging.getLogger(__name__)

_ORB_SLAM_KEYS = ("IMU.NoiseGyro", "IMU.NoiseAcc", "IMU.GyroWalk", "IMU.AccWalk")
# From better than the best MEMS sensor on a stone table to worse than the worst on a drone.
_POSSIBLE = dict(zip(NOISE_KEYS, [(1e-5, 0.5), (5e-5, 5), (1e-7, 0.1), (1e-6, 1)], strict=True))
_NOTABLE_SCALE_ERROR = 0.01


def read_noise(path: Path) -> dict[str, float] | None:
    """Those of NOISE_KEYS that can be true, or None for a file that is about something else."""
    fields = fields_of(read_yaml(path))
    fields = fields_of(fields["imu0"]) if "imu0" in fields else fields
    with blaming(path):
        stated = {
            key: _figure(fields, spelling)
            for key, alias in zip(NOISE_KEYS, _ORB_SLAM_KEYS, strict=True)
            for spelling in (alias, key)
            if plain(spelling) in fields
        }
        has_scales = _has_scale_errors(fields)
    if not stated and path.stem != "imu":
        return None
    noise = {k: v for k, v in stated.items() if _POSSIBLE[k][0] <= v <= _POSSIBLE[k][1]}
    if impossible := [f"{key} is {value:g}" for key, value in stated.items() if key not in noise]:
        _log.warning(
            "%s: %s. No real IMU has such noise, so a flight controller's is assumed there",
            *(path, ", ".join(impossible)),
        )
    if missing := [key for key in NOISE_KEYS if key not in stated]:
        _log.warning("%s has no %s: a flight controller's is assumed", path, " or ".join(missing))
    if has_scales:
        _log.warning("%s: its scale and misalignment matrices are not applied to readings", path)
    return noise


def write_noise(path: Path, imu: Imu) -> None:
    lines = [f"{key}: {value:.6e}\n" for key in NOISE_KEYS if (value := getattr(imu, key))]
    write_atomically(path, "".join(lines).encode())


def _figure(fields: Fields, key: str) -> float:
    value = number_in(fields[plain(key)], key)
    if not value >= 0:
        raise InputError(f"{key} is {value:g}: give a positive number, or leave it out")
    return value


def _has_scale_errors(fields: Fields) -> bool:
    """Whether Kalibr's scale-misalignment model found much."""
    return any(
        abs(number - (index % 4 == 0)) > _NOTABLE_SCALE_ERROR
        for sensors in ("accelerometers", "gyroscopes")
        for index, number in enumerate(numbers_in(fields_of(fields.get(sensors)).get("m", []), "M"))
    )
