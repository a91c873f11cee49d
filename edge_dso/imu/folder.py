"""An IMU's files on disk, under the names that each data set and tool gives them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from edge_dso.camera import Lens
from edge_dso.errors import InputError
from edge_dso.imu.documents import candidates
from edge_dso.imu.imu import NOISE_KEYS, Imu
from edge_dso.imu.mounting_file import read_mounting, write_mounting
from edge_dso.imu.noise_file import read_noise, write_noise

MOUNTING_FILE, NOISE_FILE, READINGS_FILE = "camchain-imucam.yaml", "imu.yaml", "imu.txt"
IMU_FILES = (MOUNTING_FILE, NOISE_FILE, READINGS_FILE)

_MOUNTINGS = (
    MOUNTING_FILE,
    "*imucam*.y*ml",
    "camchain.y*ml",
    "sensor.yaml",
    "camera.yaml",
    "calibration.json",
)
_NOISES = (
    NOISE_FILE,
    "imu.yml",
    "imu_config.yaml",
    "imu[-_]*.y*ml",
    "*[-_]imu.y*ml",
    "*imu_chain.y*ml",
    "sensor.yaml",
)
_READINGS = (READINGS_FILE, "imu.csv", "imu0.csv", "imu[-_]data.csv")


def load_imu(path: Path | str) -> Imu:
    """From a file that holds the mounting, or its folder, with the noise that is beside it."""
    if not Path(path).exists():
        raise InputError(f"{path} does not exist: give a {MOUNTING_FILE}, or its folder")
    return find_imu(places_of(Path(path)))[0]


def save_imu(imu: Imu, folder: Path | str, lens: Lens | None = None) -> None:
    """Write the mounting, and the noise if any is stated. Other files stay as they are."""
    write_mounting(Path(folder) / MOUNTING_FILE, imu, lens)
    if any(getattr(imu, key) for key in NOISE_KEYS):
        write_noise(Path(folder) / NOISE_FILE, imu)


def places_of(calibration: Path | None) -> list[Path]:
    """Where a calibration, named by its lens file or by its folder, may keep the IMU's files."""
    if calibration is None:
        return []
    if calibration.is_dir():
        return [calibration]
    is_yaml = calibration.suffix.lower() in (".yaml", ".yml", ".json")
    return [calibration, calibration.parent] if is_yaml else [calibration.parent]


def find_imu(places: Sequence[Path], camera: int = 0, lens: Lens | None = None) -> tuple[Imu, Path]:
    """The first mounting and the first noise in `places`, and the file of that mounting."""
    if (found := find_mounting(places, camera, lens)) is None:
        folder = next((place for place in places if place.is_dir()), places[0])
        raise InputError(
            f"{folder} has no {MOUNTING_FILE}, which says how the IMU is mounted: add Kalibr's, "
            "or measure it with `edge-dso calibrate mounting`"
        )
    imu, path = found
    noises = map(read_noise, candidates(_around(places), _NOISES))
    noise: dict[str, Any] = next((noise for noise in noises if noise is not None), {})
    return replace(imu, **noise), path


def find_mounting(
    places: Sequence[Path], camera: int = 0, lens: Lens | None = None
) -> tuple[Imu, Path] | None:
    for path in candidates(_around(places), _MOUNTINGS):
        if imu := read_mounting(path, camera, lens):
            return imu, path
    return None


def find_readings_file(places: Sequence[Path]) -> Path | None:
    for folder in filter(Path.is_dir, _around(places)):
        patterns = ("data.csv",) if folder.absolute().name == "imu0" else _READINGS
        if path := next(candidates([folder], patterns), None):
            return path
    return None


def _around(places: Sequence[Path]) -> list[Path]:
    """Also EuRoC's folder for the IMU, and that above a camera's, where DM-VIO's users keep it."""
    within = [place / part for place in places for part in ("", "imu0", "mav0/imu0")]
    absolute = (place.absolute() for place in places)
    return within + [place.parent for place in absolute if re.fullmatch(r"cam\d+", place.name)]
