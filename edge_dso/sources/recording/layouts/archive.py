"""A whole recording in a zip archive. All but its frames is unpacked, for the usual readers."""

import shutil
from collections import Counter
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from edge_dso.errors import InputError
from edge_dso.files import images
from edge_dso.files.text import MEGABYTE
from edge_dso.sources.recording import video
from edge_dso.sources.recording.layouts import plain, ros
from edge_dso.sources.recording.store import ImageStore, ZipStore, among, is_frame_name, open_zip

MOST_UNPACKED_BYTES = 2048 * MEGABYTE

_TEXT = (".txt", ".csv", ".pts", ".yaml", ".yml", ".json", ".xml", ".ini")
_USED = (*_TEXT, ".zip", *images.SUFFIXES, *video.SUFFIXES, *ros.SUFFIXES)
_UNUSED = ("events.txt", "._")  # an event camera's gigabytes, and macOS's resource forks


class Archive:
    """`folder` is laid out as the archive is, with a few empty files in place of the frames."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._zip = open_zip(path)
        self._scratch = TemporaryDirectory(prefix="edge-dso-")
        self.folder = Path(self._scratch.name, path.name)
        self.folder.mkdir()
        try:
            self._unpack()
        except BaseException:
            self.close()
            raise

    def store(self, frames: Path, only: Collection[str] | None) -> ImageStore:
        inside = PurePosixPath(frames.relative_to(self.folder))
        names = [name for name in self._zip.namelist() if _as_path(name).parent == inside]
        return ZipStore(self._path, self._zip, among(only, names))

    def close(self) -> None:
        self._scratch.cleanup()

    def _unpack(self) -> None:
        frames, unpacked = Counter[Path](), 0
        for entry in self._zip.infolist():
            name = _as_path(entry.filename)
            is_used = name.name.lower().endswith(_USED) and not name.name.startswith(_UNUSED)
            if not is_used or entry.is_dir() or name.is_absolute() or ".." in name.parts:
                continue
            target, is_frame = self.folder / name, is_frame_name(name.name)
            frames[target.parent] += is_frame
            if is_frame and frames[target.parent] > plain.MOST_STRAY_PICTURES + 1:
                continue
            unpacked += 0 if is_frame else entry.file_size
            if unpacked > MOST_UNPACKED_BYTES:
                raise self._cannot(f"over {MOST_UNPACKED_BYTES // MEGABYTE} MB is not frames")
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("wb") as copy:
                    if not is_frame:
                        shutil.copyfileobj(self._zip.open(entry), copy)
            except Exception as error:  # each decompressor has errors of its own
                raise self._cannot(f"{entry.filename}: {error}") from None

    def _cannot(self, cause: str) -> InputError:
        return InputError(
            f"{self._path} cannot be played as it is ({cause}): unpack it, and give the folder"
        )


def is_whole_recording(path: Path) -> bool:
    """Otherwise a zip archive is just a folder of frames."""
    if path.suffix.lower() != ".zip" or path.name == "images.zip" or not path.is_file():
        return False
    with open_zip(path) as archive:
        names = [_as_path(name) for name in archive.namelist()]
    folders = {name.parent for name in names if is_frame_name(str(name))}
    return len(folders) != 1 or any(name.name.lower().endswith(_TEXT) for name in names)


def _as_path(name: str) -> PurePosixPath:
    return PurePosixPath(name.replace("\\", "/"))  # as some Windows tools write it
