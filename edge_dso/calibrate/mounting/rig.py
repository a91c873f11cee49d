"""What the mounting step needs beside the frames, from a recording or from the vehicle."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from edge_dso.calibrate.mounting.lever_arm import LeverArm, ask_lever_arm
from edge_dso.camera import Camera, load_camera
from edge_dso.camera.folder import LENS_FILES, find_file
from edge_dso.errors import InputError
from edge_dso.imu import ImuSource, RecordedReadings
from edge_dso.imu.folder import find_mounting, places_of
from edge_dso.imu.readings import LiveImu
from edge_dso.sources.recorded_imu import load_readings
from edge_dso.sources.recording import Recording


@dataclass(frozen=True)
class Rig:
    camera: Camera
    imu: ImuSource
    lever_arm: LeverArm | None
    complaint: Callable[[], str] | None = None
    """Why a live IMU is silent. A recording has none."""


def recorded_rig(recording: Recording, path: Path, out: Path, lever_arm: LeverArm | None) -> Rig:
    """The lens is the recording's own, or else that in `out`."""
    readings, _ = load_readings(recording, path)
    try:
        camera = recording.load_camera()
    except InputError as error:
        if not find_file([out], *LENS_FILES):
            raise InputError(str(error).replace("--camera", "--out")) from None
        camera = recording.load_camera(out)
    lever_arm = lever_arm or _asked([out, *recording.imu_places], recording.camera_number)
    return Rig(camera, RecordedReadings(readings), lever_arm)


def live_rig(imu: LiveImu, out: Path, configured: Path | None, lever_arm: LeverArm | None) -> Rig:
    """The lens is that in `out`, which an earlier step may just have made, or else the config's."""
    places = [out, configured] if configured else [out]
    lens = next((at for at in places if at.is_file() or find_file([at], *LENS_FILES)), None)
    if lens is None:
        raise InputError(f"{out} has no lens calibration: run `edge-dso calibrate lens` first")
    camera = load_camera(lens)
    return Rig(camera, imu, lever_arm or _asked([out, *places_of(configured)]), imu.complaint)


def _asked(places: Sequence[Path], camera_number: int = 0) -> LeverArm | None:
    """An earlier mounting's is offered. A broken one must not keep it from being replaced."""
    earlier = None
    with suppress(InputError):
        if found := find_mounting(places, camera_number):
            earlier = tuple(found[0].T_cam_imu[:3, 3].tolist())
    return ask_lever_arm(earlier if earlier and any(earlier) else None)
