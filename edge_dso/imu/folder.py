"""An IMU's files on disk, under the names that each data set and tool gives them."""

import glob
import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import numpy as np

from edge_dso.camera import Lens
from edge_dso.errors import InputError
from edge_dso.imu.documents import candidates, one_of_several
from edge_dso.imu.imu import NOISE_KEYS, Imu
from edge_dso.imu.mounting_file import Mounting, read_mounting, write_mounting
from edge_dso.imu.noise_file import read_noise, write_noise

_log = logging.getLogger(__name__)

MOUNTING_FILE, NOISE_FILE, READINGS_FILE = "camchain-imucam.yaml", "imu.yaml", "imu.txt"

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
_READINGS = (READINGS_FILE, "imu.csv", "imu0.csv", "imu[-_]data.csv", "gyro[-_]accel.csv")
_GYROS = ("gyro", "gyroscope", "gyr", "gyro*", "*[-_]gyro", "*[-_]gyroscope")
# A phone's `Accelerometer` lacks gravity where it has a `TotalAcceleration` beside it.
_ACCELEROMETERS = (
    *("accel", "acc", "totalacceleration", "accelerometeruncalibrated", "accelerometer"),
    *("acc[-_]*", "accel*", "*[-_]acc", "*[-_]accel", "*[-_]accelerometer"),
)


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
    return replace(imu, **_find_noise(places, path)), path


def find_mounting(
    places: Sequence[Path], camera: int = 0, lens: Lens | None = None
) -> tuple[Imu, Path] | None:
    """One that its file calls a placeholder is taken only where there is no other."""
    found: list[tuple[Mounting, Path]] = []
    for paths in candidates(_around(places), _MOUNTINGS):
        held = [(each, path) for path in paths if (each := read_mounting(path, camera, lens))]
        if not all(_are_alike(each.imu, held[0][0].imu) for each, _ in held):
            raise one_of_several([path for _, path in held], MOUNTING_FILE)
        found += held[:1]
        if found and not found[-1][0].is_placeholder:
            break
    if not found:
        return None
    mounting, path = min(found, key=lambda each: each[0].is_placeholder)
    for doubt in mounting.doubts:
        _log.warning("%s: %s", path, doubt)
    return mounting.imu, path


def find_readings_files(places: Sequence[Path], video: str = "") -> list[Path]:
    """One file, or the gyro's and the accelerometer's, or none. `video` is without its suffix."""
    folders = list(filter(Path.is_dir, _around(places)))
    for folder in folders:
        patterns = ("data.csv",) if folder.absolute().name == "imu0" else _READINGS
        if path := _only([folder], patterns, READINGS_FILE):
            return [path]
    if path := _only(folders, (f"{glob.escape(video.lower())}.gcsv", "*.gcsv"), "imu.csv"):
        return [path]
    gyro, accel = (
        _only(folders, _tables(names), usual)
        for names, usual in ((_GYROS, "gyro.csv"), (_ACCELEROMETERS, "accel.csv"))
    )
    if gyro and accel:
        return [gyro] if gyro == accel else [gyro, accel]
    if gyro or accel:
        lacking, name = ("accelerometer", "accel.csv") if gyro else ("gyro", "gyro.csv")
        raise InputError(
            f"{gyro or accel} seems to hold half of an IMU, without the {lacking}: put that "
            f"beside it as {name}, or rename a file that holds both to {READINGS_FILE}"
        )
    return []


def find_beside(places: Sequence[Path], names: Sequence[str]) -> Path | None:
    """The first of `names`, in any of the folders that may hold the IMU's readings."""
    return _only(list(filter(Path.is_dir, _around(places))), names, names[0])


def input_files(folder: Path) -> list[Path]:
    """Those in `folder` that a run may take for the IMU's, and so must not write over."""
    found = [folder / name for name in (MOUNTING_FILE, NOISE_FILE, READINGS_FILE)]
    with suppress(InputError, OSError):
        found += find_readings_files([folder])
    return found


def _tables(names: Sequence[str]) -> list[str]:
    return [f"{name}.{kind}" for name in names for kind in ("csv", "txt")]


def _only(folders: Sequence[Path], patterns: Sequence[str], name: str) -> Path | None:
    paths = next(candidates(folders, patterns), [])
    if len(paths) > 1:
        raise one_of_several(paths, name)
    return paths[0] if paths else None


def _are_alike(one: Imu, other: Imu) -> bool:
    is_as_late = abs(one.time_offset_s - other.time_offset_s) < 1e-6
    return is_as_late and np.allclose(one.T_cam_imu, other.T_cam_imu, rtol=0, atol=1e-6)


def _find_noise(places: Sequence[Path], mounting: Path) -> dict[str, Any]:
    """Kalibr leaves the noise that it was given, and a copy that is named like the mounting."""
    copy = mounting.stem.replace("camchain-imucam", "imu")
    for paths in candidates(_around(places), _NOISES):
        paths.sort(key=lambda path: -SequenceMatcher(None, path.stem, copy).ratio())
        noises = {path: noise for path in paths if (noise := read_noise(path)) is not None}
        for path, noise in noises.items():
            if others := [other.name for other in noises if noises[other] != noise]:
                _log.warning(
                    "the noise is taken from %s, though that in %s differs: to choose, name one %s",
                    *(path, " and ".join(others), NOISE_FILE),
                )
            return noise
    return {}


def _around(places: Sequence[Path]) -> list[Path]:
    """Also EuRoC's folder for the IMU, and that above a camera's, where DM-VIO's users keep it."""
    within = [place / part for place in places for part in ("", "imu0", "mav0/imu0")]
    absolute = (place.absolute() for place in places)
    return within + [place.parent for place in absolute if re.fullmatch(r"cam\d+", place.name)]
