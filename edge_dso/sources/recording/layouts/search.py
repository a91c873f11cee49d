"""Recognising a recording by what its folder holds."""

from dataclasses import replace
from pathlib import Path

from edge_dso.camera.folder import find_file
from edge_dso.errors import InputError
from edge_dso.sources.recording.layouts import euroc, kitti_raw, listed, plain, ros
from edge_dso.sources.recording.layouts.layout import Layout
from edge_dso.sources.recording.store import is_frame_name, list_folder

LAYOUTS = (
    "a TUM monoVO, TUM RGB-D, TUM-VI, EuRoC, UZH-FPV or KITTI folder, a folder of images, "
    "a video, a zip archive of any of these, or a ROS bag"
)

_RECOGNISERS = (
    euroc.recognise,
    kitti_raw.recognise,
    listed.recognise,
    ros.recognise,
    plain.recognise,
)
_NEVER_FRAMES = (".", "__MACOSX", "depth", "previous")
_OTHER_ARCHIVES = (".7z", ".bz2", ".gz", ".rar", ".tar", ".tgz", ".xz")
_MOST_FOLDERS_SEARCHED = 20
_DEEPEST = 3


def find_layout(path: Path) -> Layout:
    if not path.exists():
        raise InputError(f"{path} does not exist: give {LAYOUTS}")
    if layout := _recognise(path):
        return layout
    if path.suffix.lower() in _OTHER_ARCHIVES and path.is_file():
        raise InputError(f"{path} is an archive, but no zip: unpack it, and give the folder")
    if not path.is_dir():
        raise InputError(f"{path} is not a recording: give {LAYOUTS}")
    found = _further_down(path, _DEEPEST)
    if len(found) == 1:
        return found[0]
    if found:
        names = ", ".join(str(layout.frames) for layout in found[:6])
        raise InputError(f"{path} holds several recordings ({names}): give one of them")
    raise InputError(f"{path} holds no frames, or several recordings: give {LAYOUTS}")


def _recognise(path: Path) -> Layout | None:
    return next((layout for recognise in _RECOGNISERS if (layout := recognise(path))), None)


def _further_down(folder: Path, depth: int) -> list[Layout]:
    """An archive unpacks into a folder of its own, and people name their frames' folder freely."""
    names = sorted(name for name in list_folder(folder) if not name.startswith(_NEVER_FRAMES))
    inner = [folder / name for name in names if (folder / name).is_dir()]
    found: list[Layout] = []
    for path in inner if depth and len(inner) <= _MOST_FOLDERS_SEARCHED else ():
        layout = _recognise(path)
        if layout and layout.frames == path and not _has_frames(path) and not ros.is_bag(path):
            layout = None
        found += [layout] if layout else _further_down(path, depth - 1)
    return [_within(folder, layout) for layout in found]


def _has_frames(folder: Path) -> bool:
    return sum(map(is_frame_name, list_folder(folder))) > plain.MOST_STRAY_PICTURES


def _within(folder: Path, layout: Layout) -> Layout:
    times = layout.times or find_file([folder], "times.txt")
    return replace(layout, places=[*layout.places, folder], times=times)
