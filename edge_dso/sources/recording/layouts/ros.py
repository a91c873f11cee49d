"""A ROS 1 bag, a ROS 2 bag's folder or one of its files, or a folder with one such file in it."""

from pathlib import Path

from edge_dso.sources.recording.layouts.layout import Layout, parent_of
from edge_dso.sources.recording.layouts.plain import MOST_STRAY_PICTURES
from edge_dso.sources.recording.layouts.plain import recognise as recognise_plain
from edge_dso.sources.recording.store import is_frame_name, list_folder

SUFFIXES = (".bag", ".bag.active", ".db3", ".mcap", ".db3.zstd", ".mcap.zstd")


def recognise(path: Path) -> Layout | None:
    if not path.is_dir():
        beside = [parent_of(path.parent)] if is_ros2_folder(path.parent) else []
        return Layout(path, [path.parent, *beside]) if is_bag_file(path) else None
    if is_ros2_folder(path):
        return Layout(path, [path, parent_of(path)])
    names = list_folder(path)
    bags = [name for name in names if is_bag_file(path / name)]
    if len(bags) != 1 or sum(map(is_frame_name, names)) > MOST_STRAY_PICTURES:
        return None
    # Frames that were taken out of the bag are what the folder is for.
    if (other := recognise_plain(path)) and other.frames != path:
        return None
    is_ros1 = ".bag" in bags[0]
    return Layout(path / bags[0], [path] if is_ros1 else [path, parent_of(path)])


def is_bag(path: Path) -> bool:
    return is_ros2_folder(path) if path.is_dir() else is_bag_file(path)


def is_bag_file(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES) and not path.name.startswith(".")


def is_ros2_folder(path: Path) -> bool:
    if not (path / "metadata.yaml").is_file():
        return False
    return any(is_bag_file(path / name) for name in list_folder(path))
