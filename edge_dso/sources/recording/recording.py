"""A recording as a source of frames, with its calibration."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from edge_dso.aids.kinds import Aid
from edge_dso.aids.samples import Samples
from edge_dso.camera import Camera
from edge_dso.camera.folder import find_lens_file, with_tables
from edge_dso.camera.lens_file import read_lens_file
from edge_dso.errors import InputError
from edge_dso.imu.folder import READINGS_FILE
from edge_dso.odometry.frame import Frame
from edge_dso.sources.recording.footage import Footage


class Recording:
    """A `Source` that can also be iterated afresh, any number of times.

    Its length counts the frames that are listed; those that cannot be read are skipped.
    """

    arrival_ns = 0

    def __init__(
        self,
        footage: Footage,
        calibration: Sequence[Path],
        camera_number: int = 0,
        imu_places: Sequence[Path] = (),
        imu_readings: Callable[[], NDArray[Any]] | None = None,
    ) -> None:
        """`calibration` lists the files and folders that may hold it, best first."""
        places = dict.fromkeys((*imu_places, *calibration))
        self.imu_places = [place for place in places if place.is_dir()]
        """The folders that may hold the IMU's readings, mounting and noise, best first."""
        self.imu_readings = imu_readings
        """Reads them in order of time, from a container that holds them itself, such as a bag."""
        self.resources = ExitStack()
        """Closed with the recording."""
        self._footage = footage
        self._calibration = calibration
        self.camera_number = camera_number
        """Which of a rig's cameras this is: 1 for mav0/cam1 or image_1."""
        self._frames = iter(footage)

    def __len__(self) -> int:
        return len(self._footage)

    def __iter__(self) -> Generator[Frame, None, None]:
        return iter(self._footage)

    @property
    def dropped(self) -> int:
        return self._footage.lost

    def read(self) -> Frame | None:
        frame = next(self._frames, None)
        self.arrival_ns = time.monotonic_ns()
        return frame

    def close(self) -> None:
        self._frames.close()
        self.resources.close()

    def imu_remedy(self) -> str:
        """For a recording without readings."""
        return (
            f"put {READINGS_FILE} beside the frames' times, with a line `seconds wx wy wz ax ay "
            "az` for each, or one sensor each in gyro.csv and accel.csv"
        )

    def aid_samples(self, aid: Aid) -> tuple[Samples, str] | None:
        """From a container that holds them itself, such as a bag, with where they are in it."""
        return None

    def load_camera(self, override: Path | None = None) -> Camera:
        """The recording's calibration. `override`, and any table beside it, takes precedence."""
        source, camera = self._lens(override)
        self._footage.turn_to_fit((camera.width, camera.height))
        frame_name, (width, height) = self._footage.first_size()
        if (width, height) != (camera.width, camera.height):
            raise InputError(
                f"{source} is for {camera.width} x {camera.height} frames, but {frame_name} is "
                f"{width} x {height}: use a calibration made at the frames' size"
            )
        folders = [place for place in self._calibration if place.is_dir()]
        camera = with_tables(camera, folders if source.is_dir() else [source.parent, *folders])
        self._footage.prepare_for_tracking(camera)
        return camera

    def _lens(self, override: Path | None) -> tuple[Path, Camera]:
        path = find_lens_file([Path(override)] if override else self._calibration)
        return path, read_lens_file(path, self._footage.first_size()[1], self.camera_number)
