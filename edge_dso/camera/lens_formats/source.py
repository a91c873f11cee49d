"""A lens file, and what its readers have in common."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from edge_dso.camera.lens import Lens
from edge_dso.errors import InputError
from edge_dso.files.rows import NUMBER

_log = logging.getLogger(__name__)

_STRUCTURED = re.compile(r"\A\s*[{<]|^[ \t]*[\"']?\w[\w.]*[\"']?[ \t]*:", re.MULTILINE)
_CAMERA_TXT_SIZE = re.compile(r"^[ \t]*\d+[ \t,;x]+\d+[ \t]*$", re.MULTILINE)

Fields = dict[str, Any]
"""Keys are in lower case, without separators."""


@dataclass(frozen=True)
class LensSource:
    path: Path
    text: str
    frame_size: tuple[int, int] | None
    """Serves a file that does not state one."""
    camera_number: int

    @property
    def is_document(self) -> bool:
        """Whether it is YAML, JSON or XML."""
        return bool(_STRUCTURED.search(self.text) and not _CAMERA_TXT_SIZE.search(self.text))

    @cached_property
    def fields(self) -> Fields:
        if not self.is_document:
            return {}
        # Both parsers are slow to import.
        if self.text.lstrip().startswith("<"):
            from edge_dso.files.opencv_xml import parse_opencv_xml

            return fields_of(parse_opencv_xml(self.path, self.text))
        from edge_dso.files.yaml_file import parse_yaml

        return fields_of(parse_yaml(self.path, self.text))

    def pick(self, numbers: Sequence[int]) -> int:
        """Which of the cameras in the file took the frames."""
        if self.camera_number in numbers:
            return self.camera_number
        if len(numbers) != 1:
            raise InputError(
                f"the frames are camera {self.camera_number}'s, which is not among its "
                f"{len(numbers)} cameras: give a file with that lens alone"
            )
        if self.camera_number:
            _log.warning(
                "%s has only the lens of cam%d, which is taken for cam%d's: check that it is",
                *(self.path, numbers[0], self.camera_number),
            )
        return numbers[0]

    def size(self, stated: Any) -> tuple[int, int]:
        if stated in (None, [None, None]) and self.frame_size:
            return self.frame_size
        is_missing = stated is None or (isinstance(stated, list) and None in stated)
        sides = [] if is_missing else numbers_in(stated, "frame size")
        if len(sides) != 2 or not all(side.is_integer() and abs(side) < 1e9 for side in sides):
            raise InputError(
                "the frame size is missing or malformed: give the width and the height, "
                "or use the file with its recording"
            )
        return int(sides[0]), int(sides[1])


def plain(name: object) -> str:
    return re.sub(r"[-_\s]", "", str(name).lower())


def fields_of(mapping: object) -> Fields:
    items = mapping.items() if isinstance(mapping, dict) else ()
    return {plain(key): value for key, value in items if value is not None}


def first(fields: Fields, *keys: str) -> Any:
    return next((fields[key] for key in keys if key in fields), None)


def numbers_in(value: object, what: str) -> list[float]:
    """A number, a list, a list of rows, or a matrix with `data`, flattened."""
    if isinstance(value, dict):
        return numbers_in(fields_of(value).get("data"), what)
    if isinstance(value, list):
        return [number for item in value for number in numbers_in(item, what)]
    if not NUMBER.fullmatch(str(value).strip()):
        raise InputError(f"{str(value)[:40]!r} in the {what} is not a number: correct it")
    return [float(str(value))]


def named(fields: Fields, keys: str) -> list[float]:
    """The number under each of `keys`. Those that end in ? are zero if they are left out."""
    values = []
    for key in keys.split():
        name = key.rstrip("?")
        found = numbers_in(fields[name], name) if name in fields else [0.0] * (name != key)
        if len(found) != 1:
            raise InputError(f"{name} is missing, or is not one number: correct it")
        values += found
    return values


def from_matrix(matrix: object) -> list[float]:
    """fx, fy, cx and cy."""
    k = numbers_in(matrix, "camera matrix")
    if len(k) != 9 or [k[3], *k[6:]] != [0, 0, 0, 1] or abs(k[1]) > 1e-3 * abs(k[0]):
        raise InputError(
            "the camera matrix is not fx 0 cx, 0 fy cy, 0 0 1: "
            "write it row by row, from a calibration without skew"
        )
    return [k[0], k[4], k[2], k[5]]


def lens_of(model: str, size: tuple[int, int], values: Sequence[float]) -> Lens:
    """`values` are fx, fy, cx, cy and the distortion, which may be padded with zeros."""
    fx, fy, cx, cy, *distortion = values
    if model in ("radtan", "fov", "pinhole") and not any(distortion):
        return Lens("pinhole", *size, fx, fy, cx, cy)
    return Lens(model, *size, fx, fy, cx, cy, tuple(distortion))


def trimmed(values: Sequence[float]) -> list[float]:
    """A radial-tangential lens's values, without the last terms where they are unused."""
    kept = next(count for count in (8, 9, 12, len(values)) if not any(values[count:]))
    return [*values, *[0.0] * 8][:kept]


def unknown_model(name: object) -> InputError:
    return InputError(
        f"the lens model {str(name)[:40]!r} is unknown: calibrate with a pinhole, radial-"
        "tangential, equidistant, FOV, double-sphere, extended unified or omnidirectional one"
    )
