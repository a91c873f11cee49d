"""TUM RGB-D and UZH-FPV: a file lists each frame's time and path."""

from contextlib import suppress
from pathlib import Path

from edge_dso.errors import InputError
from edge_dso.files.table import Table
from edge_dso.sources.recording.layouts.layout import Layout, parent_of
from edge_dso.sources.recording.store import is_frame_name
from edge_dso.sources.recording.times_file import MOST_BYTES, read_entries

_CAMERA_NUMBERS = {"rgb.txt": 0, "left_images.txt": 0, "images.txt": 0, "right_images.txt": 1}


def recognise(path: Path) -> Layout | None:
    """By the recording's folder, the list itself, or the folder of the frames."""
    if path.is_file():
        return _layout(path) if path.name in _CAMERA_NUMBERS else None
    for folder in (path, parent_of(path)):
        if (folder / "times.txt").exists():
            return None
        for name in _CAMERA_NUMBERS:
            frames = _frames_listed_in(folder / name)
            if frames and (folder == path or frames.samefile(path)):
                return _layout(folder / name)
    return None


def _layout(listing: Path) -> Layout | None:
    frames = _frames_listed_in(listing)
    if frames is None:
        return None
    names = {name.rpartition("/")[2] for name in read_entries(listing).names or ()}
    places = [listing.parent, frames]
    return Layout(frames, places, listing, _CAMERA_NUMBERS[listing.name], only=names)


def _frames_listed_in(listing: Path) -> Path | None:
    """COLMAP has an images.txt too, with poses and no times."""
    with suppress(InputError):
        table = Table(listing, MOST_BYTES)
        for column in range(table.width if table.width in (2, 3) else 0):
            name = table.sample_words(column)[0]
            if is_frame_name(name.removeprefix("./")) and (listing.parent / name).parent.is_dir():
                return (listing.parent / name).parent
    return None
