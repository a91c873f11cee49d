"""A drive of KITTI's raw data. The day's calibration lies one folder up."""

from pathlib import Path

from edge_dso.sources.recording.layouts.layout import Layout, camera_number_of, parent_of

_CAMERAS = ("image_00", "image_02", "image_01", "image_03")


def recognise(path: Path) -> Layout | None:
    above = [parent_of(path)] if path.absolute().name == "data" else []
    for camera in (*(path / name for name in _CAMERAS), path, *above):
        if (camera / "timestamps.txt").is_file() and (camera / "data").is_dir():
            drive = parent_of(camera)
            return Layout(
                camera / "data",
                [drive, camera, parent_of(drive)],
                camera / "timestamps.txt",
                camera_number_of(camera),
                numbers_are_lines=True,
            )
    return None
