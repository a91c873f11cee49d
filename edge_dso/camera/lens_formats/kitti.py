"""KITTI's calib.txt, and the calib_cam_to_cam.txt of its raw data."""

import re

from edge_dso.camera.lens import Lens
from edge_dso.camera.lens_formats.source import LensSource, from_matrix, lens_of, trimmed
from edge_dso.errors import InputError
from edge_dso.files.rows import Row, rows

# A VINS file has a p1 and a p2 too, each with one number.
_PROJECTION = re.compile(r'^[ \t"]*P(_rect_0)?[0-3]:([ \t,;"]+[-+.\d]+\S*?){4}', re.I | re.M)


def read(source: LensSource) -> Lens | None:
    found = _PROJECTION.search(source.text)
    if not found:
        return None
    lines = {row.fields[0].upper(): row for row in rows(source.path, source.text)}
    number, size = source.camera_number, source.frame_size
    if f"S_0{number}:" in lines and tuple(_values(lines, f"S_0{number}:", 2)) == size:
        stated = lines.get(f"S_RECT_0{number}:")
        if stated is None or tuple(stated.numbers(start=1)) != size:  # an unrectified drive
            values = from_matrix(_values(lines, f"K_0{number}:", 9))
            return lens_of("radtan", size, trimmed(values + _values(lines, f"D_0{number}:", 5)))
    matrix = _values(lines, f"P_rect_0{number}:" if found[1] else f"P{number}:", 12)
    if f"S_RECT_0{number}:" in lines:
        size = source.size(_values(lines, f"S_rect_0{number}:", 2))
    if size is None:
        raise InputError("it does not give the frame size: use it with its recording")
    return lens_of("pinhole", size, [matrix[0], matrix[5], matrix[2], matrix[6]])


def _values(lines: dict[str, Row], key: str, count: int) -> list[float]:
    row = lines.get(key.upper())
    if row is None or len(row.fields) != 1 + count:
        raise InputError(f"it has no line {key!r} with {count} numbers: use KITTI's own file")
    return row.numbers(start=1)
