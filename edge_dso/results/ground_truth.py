"""Finding the ground truth, its times and its camera, where each data set keeps them."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.yaml_file import read_yaml
from edge_dso.results.trajectory_file import Trajectory, read_trajectory
from edge_dso.sources.recording.times_file import read_entries

_log = logging.getLogger(__name__)

_IN_RECORDING = (
    "groundtruth.txt",
    "groundtruthSync.txt",
    "mav0/state_groundtruth_estimate0/data.csv",
    "mav0/mocap0/data.csv",
    "poses.txt",
    "mav0/leica0/data.csv",
)


def load_truth(path: Path, times_file: Path | None = None) -> Trajectory:
    """A file as it stands, or a recording's truth, moved to its camera."""
    camera = path.name if re.fullmatch("cam[0-9]", path.name) and path.is_dir() else "cam0"
    root = path.absolute().parent if path.name == camera else path
    root = root.absolute().parent if root.name == "mav0" else root
    root = path if (path / "groundtruth.txt").is_file() else root
    truth = read_trajectory(_find_in(root) if path.is_dir() else path)
    if truth.times_ns is None:
        return _with_kitti_times(truth, times_file or _kitti_times_file(path))
    is_uzh_fpv = (path / "left_images.txt").is_file() and truth.has_orientation
    if not truth.is_of_body and not is_uzh_fpv:
        return truth
    T_body_cam = _T_body_cam(root, camera) if path.is_dir() else None
    if T_body_cam is None:
        _log.warning(
            "%s is taken as it stands. If it follows the body and not the camera, the relative "
            "errors mean little: give the recording's folder, with its calibration",
            truth.path,
        )
        return truth
    return replace(truth, poses=truth.poses @ T_body_cam, is_of_body=False)


def _find_in(folder: Path) -> Path:
    absolute = folder.absolute()
    kitti = absolute.parent.parent / "poses" / f"{absolute.name}.txt"
    for path in (*(folder / name for name in _IN_RECORDING), kitti):
        if path.is_file():
            return path
    raise InputError(f"{folder} has no ground truth, such as groundtruth.txt: name the file")


def _kitti_times_file(path: Path) -> Path | None:
    sequence = path.absolute().parent.parent / "sequences" / path.stem
    folders = (path,) if path.is_dir() else (sequence, path.parent)
    return next((f / "times.txt" for f in folders if (f / "times.txt").is_file()), None)


def _with_kitti_times(truth: Trajectory, times_file: Path | None) -> Trajectory:
    if times_file is None:
        return truth
    times_ns = read_entries(times_file).times_ns
    if len(times_ns) != len(truth.poses) or np.any(np.diff(times_ns) <= 0):
        raise InputError(
            f"{times_file} does not hold {len(truth.poses)} rising times, one for each pose in "
            f"{truth.path}: name the sequence's own times.txt with --times"
        )
    return replace(truth, times_ns=times_ns)


def _T_body_cam(root: Path, camera: str) -> NDArray[np.float64] | None:
    euroc, tum_vi = root / "mav0" / camera / "sensor.yaml", root / "dso/camchain.yaml"
    camchains = sorted(root.glob("camchain-imucam*.yaml"))
    path = next((path for path in (euroc, tum_vi, *camchains) if path.is_file()), None)
    if path is None:
        return None
    document = read_yaml(path)
    try:
        values = document["T_BS"]["data"] if path == euroc else document[camera]["T_cam_imu"]
        matrix = np.array(values, np.float64).reshape(4, 4)
        return matrix if path == euroc else np.linalg.inv(matrix).astype(np.float64)
    except (LookupError, TypeError, ValueError):
        return None
