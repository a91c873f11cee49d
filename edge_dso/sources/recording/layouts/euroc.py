"""EuRoC, and TUM-VI, which keeps its calibration and exposures under dso/."""

from pathlib import Path

from edge_dso.camera.folder import find_file
from edge_dso.sources.recording.layouts.layout import Layout, camera_number_of


def recognise(path: Path) -> Layout | None:
    above = [path.absolute().parent] if path.absolute().name == "data" else []
    for folder in (path / "mav0/cam0", path / "cam0", path, *above):
        if (folder / "data.csv").is_file() and (folder / "data").is_dir():
            return _layout(folder)
    return None


def _layout(camera_folder: Path) -> Layout:
    mav0 = camera_folder.absolute().parent
    root = mav0.parent if mav0.name == "mav0" else mav0
    dso = root / "dso" / camera_folder.absolute().name
    # The camchain names the lens model, which TUM-VI's camera.txt may not.
    return Layout(
        camera_folder / "data",
        [camera_folder, root / "dso/camchain.yaml", dso, root, mav0],
        find_file([dso], "times.txt") or camera_folder / "data.csv",
        camera_number_of(camera_folder),
        imu_places=[root, mav0, mav0 / "imu0", camera_folder, root / "dso", dso],
    )
