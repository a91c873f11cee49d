"""Telling the lens formats apart, by what is in the file."""

import logging
from pathlib import Path

from edge_dso.camera.camera import Camera
from edge_dso.camera.camera_txt import parse_camera_txt
from edge_dso.camera.lens import Lens
from edge_dso.camera.lens_formats import (
    basalt,
    colmap,
    kitti,
    matrix,
    openvins,
    orb_slam,
    ros_ini,
    vins,
)
from edge_dso.camera.lens_formats.source import LensSource
from edge_dso.camera.rectification import middle_ray
from edge_dso.errors import InputError
from edge_dso.files.text import read_text

_log = logging.getLogger(__name__)

FORMATS = "camera.txt, Kalibr, EuRoC, ROS, OpenCV, Basalt, ORB-SLAM, VINS, COLMAP or KITTI"

# Those that go by the bare text come first, since it need not be valid YAML.
_READERS = (kitti, ros_ini, colmap, basalt, matrix, orb_slam, vins, openvins)


def read_lens_file(
    path: Path, frame_size: tuple[int, int] | None = None, camera_number: int = 0
) -> Camera:
    """A camera without tables. `frame_size` serves a file that does not state one."""
    source = LensSource(path, read_text(path), frame_size, camera_number)
    try:
        camera = _camera_in(source)
        middle_ray(camera.lens)
    except InputError as error:
        if str(error).startswith((f"{path},", f"{path} ")):
            raise
        raise InputError(f"{path}: {error}") from None
    _warn_if_unlikely(path, camera.lens)
    return camera


def camera_number_by_topic(path: Path, topic: str) -> int | None:
    """A Kalibr camchain says which ROS topic each of its cameras is."""
    text = read_text(path)
    cameras = matrix.camchain_cameras(LensSource(path, text, None, 0)) if "rostopic" in text else {}
    names = {str(fields.get("rostopic")).strip("/"): number for number, fields in cameras.items()}
    return names.get(topic.strip("/"), names.get(topic.removesuffix("/compressed").strip("/")))


def _camera_in(source: LensSource) -> Camera:
    for reader in _READERS:
        if lens := reader.read(source):
            return Camera(lens)
    if source.is_document:
        raise InputError(f"the format is not supported: give a lens file from {FORMATS}")
    return parse_camera_txt(source.path, source.text)


def _warn_if_unlikely(path: Path, lens: Lens) -> None:
    """Catch a camera matrix copied in reading order, and a calibration of another size."""
    if max(lens.fx, lens.fy) > 2 * min(lens.fx, lens.fy):
        _log.warning(
            "%s: fx is %g and fy is %g, more than a factor of two apart: "
            "check that the order is fx fy cx cy",
            *(path, lens.fx, lens.fy),
        )
    elif not (0.2 < lens.cx / lens.width < 0.8 and 0.2 < lens.cy / lens.height < 0.8):
        _log.warning(
            "%s: the principal point (%g, %g) is far from the middle of %d x %d: "
            "check the size, and that the order is fx fy cx cy",
            *(path, lens.cx, lens.cy, lens.width, lens.height),
        )
