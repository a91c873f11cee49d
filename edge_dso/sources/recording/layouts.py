"""Recognising a recording by what its folder holds."""

from collections.abc import Sequence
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
_MOST_PICTURES_BESIDE_A_VIDEO = 5


def open_recording(
    path: Path | str, *, topics: Sequence[str] = (), stills: bool = False
) -> Recording:
    """Open a recording by its folder, by the folder or archive of its frames, or as a video."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist: give {LAYOUTS}")
    if not path.is_dir():
        return _from_file(path)
    if camera_folder := _euroc_camera_folder(path):
        return _euroc(camera_folder)
    frames = _frames_in(path)
    if frames != path:
        return _from_file(frames) if frames.is_file() else _images(frames, [path])
    is_part = path.absolute().name in _FRAME_FOLDERS
    return _images(path, [path, path.absolute().parent] if is_part else [path])


def _euroc_camera_folder(path: Path) -> Path | None:
    above = [path.absolute().parent] if path.absolute().name == "data" else []
    for folder in (path / "mav0/cam0", path / "cam0", path, *above):
        if (folder / "data.csv").is_file() and (folder / "data").is_dir():
            return folder
    return None


def _frames_in(folder: Path) -> Path:
    """The folder, the archive or the video that holds the frames of `folder`."""
    names = list_folder(folder)
    for name in _FRAME_FOLDERS:
        if name in names and ((folder / name).is_file() or list_folder(folder / name)):
            return folder / name
    images = sum(map(is_frame_name, names))
    videos = [name for name in names if name.lower().endswith(video.SUFFIXES) and name[0] != "."]
    if len(videos) == 1 and images <= _MOST_PICTURES_BESIDE_A_VIDEO:
        return folder / videos[0]
    if not images:
        raise InputError(f"{folder} holds no frames, or several recordings: give {LAYOUTS}")
    return folder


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
    footage = ImageSequence(store, timing_from_file(store, times_file))
    mav0 = absolute.parent
    imu_places = [root, mav0, mav0 / "imu0", camera_folder, root / "dso", dso]
    return Recording(footage, calibration, imu_places=imu_places)
