"""What recognising a folder comes to: where the parts of its recording are."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

_CAMERA_NAME = re.compile(r"(?:cam|image_0?)([0-9])|right")


@dataclass(frozen=True)
class Layout:
    frames: Path
    """A folder or a zip archive of images, a video, or a bag."""
    places: Sequence[Path]
    """The files and folders that may hold the calibration, best first."""
    times: Path | None = None
    camera_number: int = 0
    imu_places: Sequence[Path] = ()
    """Folders to try before `places`."""
    only: Collection[str] | None = None
    """The images that are this camera's, where cameras share a folder."""
    numbers_are_lines: bool = False
    """Whether image N has line N of `times`, however few of the images there are."""


def camera_number_of(frames: Path) -> int:
    """As in cam1, cam1/images, cam1.mp4 and image_1."""
    names = frames.absolute().stem, frames.absolute().parent.name
    found = next(filter(None, map(_CAMERA_NAME.fullmatch, names)), None)
    return int(found[1] or 1) if found else 0


def parent_of(path: Path) -> Path:
    """As short as it was given, for messages, and right for `.` and `..` too."""
    return path.resolve().parent if path.name in ("", "..") else path.parent
