"""The calibration folder. What a step replaces is kept."""

import itertools
import time
from collections.abc import Callable
from pathlib import Path

from edge_dso.calibrate.fitting import Array
from edge_dso.camera import photometric
from edge_dso.camera.folder import LENS_FILES, find_file
from edge_dso.camera.lens_file import read_lens_file
from edge_dso.errors import InputError
from edge_dso.files.atomic import check_writable, write_atomically
from edge_dso.imu.folder import MOUNTING_FILE

FILES = {
    "lens": "camera.txt",
    "response": "pcalib.txt",
    "vignette": "vignette.png",
    "mounting": MOUNTING_FILE,
}
REPORT = "report.png"


class Store:
    def __init__(self, folder: Path, recording: Path | None) -> None:
        """Tables that `folder` lacks are looked for in the `recording`."""
        self.folder = folder
        self._sources = [folder] + ([recording] if recording else [])
        self._archive: Path | None = None
        self._saved: set[str] = set()
        check_writable(folder / REPORT)

    def response_file(self) -> Path | None:
        return find_file(self._sources, FILES["response"])

    def mask(self, shape: tuple[int, ...]) -> Array | None:
        path = find_file(self._sources, "mask.png")
        if path is None:
            return None
        mask = photometric.read_mask(path)
        _require_shape(path, mask.shape, shape)
        if not mask.any():
            raise InputError(f"{path} hides the whole frame: make it white where the frame is used")
        return mask

    def require_shape(self, shape: tuple[int, ...], replacing: str) -> None:
        """Refuse to make a folder whose lens and vignette differ in size, as it would not load."""
        if replacing == "vignette" and (path := find_file([self.folder], *LENS_FILES)):
            camera = read_lens_file(path, (shape[1], shape[0]))
            _require_shape(path, (camera.height, camera.width), shape)
        if replacing == "lens" and (path := find_file([self.folder], FILES["vignette"])):
            _require_shape(path, photometric.read_vignette(path).shape, shape)

    def save(self, name: str, write: Callable[[Path], None]) -> Path | None:
        """Write a file. Returns the copy of the one that it replaced, if there was one."""
        path, copy = self.folder / name, None
        if path.is_file() and name not in self._saved:
            self._archive = self._archive or self._new_archive()
            copy = self._archive / name
            write_atomically(copy, path.read_bytes())
        write(path)
        self._saved.add(name)
        return copy

    def _new_archive(self) -> Path:
        # A board without a clock may well repeat a time.
        stamp = time.strftime("%Y-%m-%d_%H%M%S")
        names = itertools.chain([stamp], (f"{stamp}_{number}" for number in itertools.count(2)))
        folders = (self.folder / "previous" / name for name in names)
        return next(folder for folder in folders if not folder.exists())


def _require_shape(path: Path, found: tuple[int, ...], shape: tuple[int, ...]) -> None:
    if found != shape:
        raise InputError(
            f"{path} is for {found[1]} x {found[0]} frames, but these are {shape[1]} x {shape[0]}: "
            "move it away, or give --out a new folder"
        )
