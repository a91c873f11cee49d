"""The readings that belong to a recording's frames."""

from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from edge_dso.errors import InputError
from edge_dso.imu import Readings
from edge_dso.imu.folder import READINGS_FILE, find_readings_file
from edge_dso.imu.plausibility import clocks_apart, fault_in
from edge_dso.imu.readings import possible
from edge_dso.imu.readings_file import read_readings
from edge_dso.sources.recording import Recording

_SECOND_NS = 10**9
_HOUR_NS = 3600 * _SECOND_NS


def load_readings(recording: Recording, path: Path) -> tuple[Readings, Path]:
    """Checked and in order of time, with the file that they are from. `path` is the recording's."""
    if recording.imu_readings:
        readings = possible(recording.imu_readings())
        readings = readings[readings["time_ns"].argsort(kind="stable")]
    elif found := find_readings_file(recording.imu_places):
        readings, path = read_readings(found), found
    else:
        raise InputError(
            f"{path} has no IMU readings: put {READINGS_FILE} beside its times.txt, with a line "
            "`seconds wx wy wz ax ay az` for each"
        )
    if not len(readings):
        raise InputError(f"{path} holds no readings: record again, with the IMU connected")
    if fault := _clock_fault(readings, recording) or fault_in(readings):
        raise InputError(f"{path}: {fault}")
    return readings, path


def _clock_fault(readings: Readings, recording: Recording) -> str | None:
    """Only the first frames are decoded, so the time of the last is a generous guess."""
    with closing(iter(recording)) as frames:
        frames_ns = [frame.time_ns for frame in islice(frames, 3)]
    if len(frames_ns) < 2:
        return None
    lasting_ns = 2 * len(recording) * int(np.diff(frames_ns).max()) or _HOUR_NS
    times_ns = readings["time_ns"]
    during = (times_ns >= frames_ns[0]) & (times_ns <= frames_ns[0] + lasting_ns + _SECOND_NS)
    return None if during.any() else clocks_apart((times_ns[0], times_ns[-1]), frames_ns[0])
