"""TUM monoVO, KITTI odometry, a folder of images, a video, with their files beside them."""

import re
from pathlib import Path

from edge_dso.camera.folder import find_file
from edge_dso.sources.recording import video
from edge_dso.sources.recording.layouts.layout import Layout, camera_number_of, parent_of
from edge_dso.sources.recording.store import is_frame_name, list_folder

MOST_STRAY_PICTURES = 5

_KITTI_FOLDERS = ("image_0", "image_2", "image_1", "image_3")
_FRAME_FOLDERS = ("images", "images.zip", *_KITTI_FOLDERS)  # best first


def recognise(path: Path) -> Layout | None:
    if not path.is_dir():
        is_known = path.suffix.lower() in (".zip", *video.SUFFIXES)
        return _layout(path, [path.parent]) if is_known else None
    frames = _frames_in(path)
    if frames is None:
        return None
    is_part = frames == path and path.absolute().name in _FRAME_FOLDERS
    return _layout(frames, [path, path.absolute().parent] if is_part else [path])


def _frames_in(folder: Path) -> Path | None:
    """The folder, the archive or the video that holds the frames of `folder`."""
    names = list_folder(folder)
    for name in _FRAME_FOLDERS:
        if name in names and ((folder / name).is_file() or list_folder(folder / name)):
            return folder / name
    images = sum(map(is_frame_name, names))
    videos = [name for name in names if name.lower().endswith(video.SUFFIXES) and name[0] != "."]
    if len(videos) == 1 and images <= MOST_STRAY_PICTURES:
        return folder / videos[0]
    return folder if images else None


def _layout(frames: Path, places: list[Path]) -> Layout:
    is_kitti = frames.absolute().name in _KITTI_FOLDERS or bool(find_file(places, "calib.txt"))
    times = find_file(places, "times.txt")
    if re.fullmatch("cam[0-9]", places[-1].absolute().name):  # a rig's camchain lies above
        places = [*places, parent_of(places[-1])]
    return Layout(frames, places, times, camera_number_of(frames), numbers_are_lines=is_kitti)
