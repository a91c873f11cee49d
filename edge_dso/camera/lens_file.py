"""Telling the lens formats apart, by what is in the file."""

import logging
import re
from pathlib import Path

from edge_dso.camera.camera import Camera
from edge_dso.camera.camera_txt import parse_camera_txt
from edge_dso.camera.lens import Lens
from edge_dso.camera.rectification import middle_ray
from edge_dso.errors import InputError
from edge_dso.files.rows import rows
from edge_dso.files.text import read_text

_log = logging.getLogger(__name__)

FORMATS = "camera.txt, Kalibr, ROS camera_info, EuRoC, OpenCV or KITTI"

_KITTI_ROW = re.compile(r"^\s*P[0-3]:", re.MULTILINE | re.IGNORECASE)
_STRUCTURED = re.compile(r"\A\s*[{<]|^[ \t]*[\"']?\w+[\"']?[ \t]*:", re.MULTILINE)
_CAMERA_TXT_SIZE = re.compile(r"^[ \t]*\d+[ \t,;x]+\d+[ \t]*$", re.MULTILINE)


def read_lens_file(
    path: Path, frame_size: tuple[int, int] | None = None, kitti_camera: int = 0
) -> Camera:
    """A camera without tables. `frame_size` serves a file that does not state one."""
    text = read_text(path)
    if _KITTI_ROW.search(text):
        camera = Camera(_kitti_lens(path, text, frame_size, kitti_camera))
    elif _STRUCTURED.search(text) and not _CAMERA_TXT_SIZE.search(text):
        from edge_dso.camera.lens_yaml import parse_lens_document  # PyYAML is slow to import

        camera = Camera(parse_lens_document(path, text, frame_size))
    else:
        camera = parse_camera_txt(path, text)
    try:
        middle_ray(camera.lens)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    _warn_if_unlikely(path, camera.lens)
    return camera


def _kitti_lens(path: Path, text: str, size: tuple[int, int] | None, index: int) -> Lens:
    row = next((row for row in rows(path, text) if row.fields[0].upper() == f"P{index}:"), None)
    if row is None or len(row.fields) != 13:
        raise InputError(f"{path} has no line 'P{index}:' with 12 numbers: use KITTI's own file")
    if size is None:
        raise InputError(f"{path} does not give the frame size: use it with its recording")
    matrix = row.numbers(start=1)
    try:
        return Lens("pinhole", *size, fx=matrix[0], fy=matrix[5], cx=matrix[2], cy=matrix[6])
    except InputError as error:
        raise row.error(str(error)) from None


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
