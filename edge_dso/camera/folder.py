"""A calibration on disk: a lens file, and the tables beside it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from edge_dso.camera import photometric
from edge_dso.camera.camera import Camera
from edge_dso.camera.camera_txt import write_camera_txt
from edge_dso.camera.lens_file import FORMATS, read_lens_file
from edge_dso.errors import InputError
from edge_dso.files.text import read_text

LENS_FILES = ("camera.txt", "camera.yaml", "sensor.yaml", "camchain.yaml", "ost.yaml", "calib.txt")
# What other programs call theirs. These count only where there is none of the above.
_OTHER_LENS_FILES = (
    "camchain-imucam*.yaml",
    "*camchain*.yaml",
    "calib_cam_to_cam.txt",
    "calibration.json",
    "camera_info.yaml",
    "ost.txt",
    "cameras.txt",
    "*imucam*.yaml",
)
_LENS_KEYS = re.compile(r"intrinsics *:|camera_matrix|projection_param|cam0_calib|Camera1?\.fx")
_MOST_NAMED = 4

_TABLES: dict[str, tuple[str, Any, Any]] = {
    "inverse_response": ("pcalib.txt", photometric.read_response, photometric.write_response),
    "vignette": ("vignette.png", photometric.read_vignette, photometric.write_vignette),
    "mask": ("mask.png", photometric.read_mask, photometric.write_mask),
}
CALIBRATION_FILES = (*LENS_FILES, *(name for name, _, _ in _TABLES.values()))


def load_camera(path: Path | str) -> Camera:
    """Load a lens file, or a folder's, with the pcalib.txt, vignette.png and mask.png beside it."""
    lens_file = find_lens_file([Path(path)])
    return with_tables(read_lens_file(lens_file), [lens_file.parent])


def save_camera(camera: Camera, folder: Path | str) -> None:
    """Write camera.txt, and each table that the camera has. Other files stay as they are."""
    write_camera_txt(Path(folder) / "camera.txt", camera)
    for attribute, (name, _, write) in _TABLES.items():
        if (table := getattr(camera, attribute)) is not None:
            write(Path(folder) / name, table)


def find_lens_file(places: Sequence[Path]) -> Path:
    if found := lens_file_in(places):
        return found
    if not places[0].exists():
        raise InputError(f"{places[0]} does not exist: give a calibration file or its folder")
    if others := _other_lens_files(places[0]):
        raise InputError(
            f"{places[0]} has no camera.txt, but a lens may be in {' or '.join(others)}: "
            "name the file with --camera"
        )
    raise InputError(
        f"{places[0]} has no camera.txt: add one, make one with `edge-dso calibrate`, "
        f"or name a calibration with --camera ({FORMATS})"
    )


def lens_file_in(places: Sequence[Path]) -> Path | None:
    """The first of `places` that is a file, or the lens file in the first folder that has one."""
    for place in places:
        if place.exists() and not place.is_dir():
            return place
        if found := find_file([place], *LENS_FILES):
            return found
    for place, pattern in product(places, _OTHER_LENS_FILES):
        matches = [path for path in place.glob(pattern) if not path.name.startswith(".")]
        if len(matches) == 1 and _may_hold_a_lens(matches[0]):
            return matches[0]
    return None


def _other_lens_files(folder: Path) -> list[str]:
    names = []
    for path in sorted(folder.glob("[!.]*.y*ml")):
        with suppress(InputError):
            names += [path.name] if _LENS_KEYS.search(read_text(path)) else []
    return names[:_MOST_NAMED]


def _may_hold_a_lens(path: Path) -> bool:
    """A camchain may hold the IMU's mounting alone."""
    return not re.search("camchain|imucam", path.name) or "intrinsics" in read_text(path).lower()


def find_file(folders: Sequence[Path], *names: str) -> Path | None:
    """The first of `names` in the first folder that has one, as Windows may have spelled it."""
    for folder in folders:
        for name in names:
            stem, suffix = name.split(".")
            for spelling in (name, name.capitalize(), name.upper(), f"{stem}.{suffix.upper()}"):
                if (folder / spelling).is_symlink() or (folder / spelling).exists():
                    return folder / spelling
    return None


def with_tables(camera: Camera, folders: Sequence[Path]) -> Camera:
    """Add each table from the first of `folders` that has it."""
    for attribute, (name, read, _) in _TABLES.items():
        if path := find_file(folders, name):
            table = read(path)
            try:
                camera = replace(camera, **{attribute: table})
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
    return _without_unlit_pixels(camera)


def _without_unlit_pixels(camera: Camera) -> Camera:
    """Outside a fisheye's image circle, dividing by the vignette would only amplify noise."""
    if camera.vignette is None or camera.vignette.min() > 2 * photometric.DARKEST_VIGNETTE:
        return camera
    lit = camera.vignette > 2 * photometric.DARKEST_VIGNETTE
    return replace(camera, mask=lit if camera.mask is None else lit & camera.mask)
