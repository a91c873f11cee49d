"""Recognising a recording by what its folder holds."""

from pathlib import Path

from edge_dso.camera.folder import find_file
from edge_dso.errors import InputError
from edge_dso.sources.recording import video
from edge_dso.sources.recording.recording import Recording
from edge_dso.sources.recording.sequence import ImageSequence
from edge_dso.sources.recording.store import is_frame_name, list_folder, open_store
from edge_dso.sources.recording.timing import timing_from_file, timing_from_names

LAYOUTS = "a TUM monoVO, EuRoC, TUM-VI or KITTI folder, a folder of images, or a video"

# What the frames' folder is called inside a recording, best first, with KITTI's camera number.
_FRAME_FOLDERS = {
    "images": 0,
    "images.zip": 0,
    "image_0": 0,
    "image_2": 2,
    "image_1": 1,
    "image_3": 3,
}


def open_recording(path: Path | str) -> Recording:
    """Open a recording by its folder, by the folder or archive of its frames, or as a video."""
    path = Path(path)
    if path.is_file():
        return _from_file(path)
    names = list_folder(path) if path.exists() else None
    if names is None:
        raise InputError(f"{path} does not exist: give {LAYOUTS}")
    for camera_folder in (path / "mav0/cam0", path / "cam0", path, path.absolute().parent):
        is_inside = camera_folder.is_relative_to(path) or path.name == "data"
        if (
            is_inside
            and (camera_folder / "data.csv").is_file()
            and (camera_folder / "data").is_dir()
        ):
            return _euroc(camera_folder)
    for name in _FRAME_FOLDERS:
        if name in names and ((path / name).is_file() or list_folder(path / name)):
            return _images(path / name, [path])
    if any(map(is_frame_name, names)):
        del names  # the store lists them again, and there may be very many
        is_part = path.absolute().name in _FRAME_FOLDERS
        return _images(path, [path, path.absolute().parent] if is_part else [path])
    videos = [name for name in names if name.lower().endswith(video.SUFFIXES) and name[0] != "."]
    if len(videos) == 1:
        return _from_file(path / videos[0])
    raise InputError(f"{path} holds no frames, or several recordings: give {LAYOUTS}")


def _from_file(path: Path) -> Recording:
    if path.suffix.lower() == ".zip":
        return _images(path, [path.parent])
    if path.suffix.lower() in video.SUFFIXES:
        return Recording(video.Video(path), [path.parent])
    raise InputError(f"{path} is not a recording: give {LAYOUTS}")


def _images(frames: Path, folders: list[Path]) -> Recording:
    """TUM monoVO, KITTI and a plain folder differ only in which files lie beside the frames."""
    store = open_store(frames)
    times_file = find_file(folders, "times.txt")
    timing = timing_from_file(store, times_file) if times_file else timing_from_names(store)
    kitti_camera = _FRAME_FOLDERS.get(frames.absolute().name, 0)
    return Recording(ImageSequence(store, timing), folders, kitti_camera)


def _euroc(camera_folder: Path) -> Recording:
    """TUM-VI is laid out as EuRoC is, and keeps its calibration and exposures under dso/."""
    store = open_store(camera_folder / "data")
    absolute = camera_folder.absolute()
    root = absolute.parent.parent if absolute.parent.name == "mav0" else absolute.parent
    dso = root / "dso" / absolute.name
    times_file = find_file([dso], "times.txt") or camera_folder / "data.csv"
    # The camchain names cam0's lens model, which TUM-VI's camera.txt may not.
    camchain = [root / "dso/camchain.yaml"] if absolute.name == "cam0" else []
    calibration = [camera_folder, *camchain, dso, root]
    return Recording(ImageSequence(store, timing_from_file(store, times_file)), calibration)
