"""The readings that belong to a recording's frames."""

import logging
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.imu import Readings
from edge_dso.imu.folder import find_readings_files
from edge_dso.imu.plausibility import clocks_apart, dead_axes, fault_in
from edge_dso.imu.readings_file import read_readings
from edge_dso.sources.recording import Recording

_log = logging.getLogger(__name__)

_SECOND_NS = 10**9
_HOUR_NS = 3600 * _SECOND_NS
_HOLE_NS = _SECOND_NS // 2
_MOST_HOLES_NAMED = 3


class Coverage:
    """Which times a file has readings for."""

    def __init__(self, source: str, times_ns: NDArray[np.int64]) -> None:
        self._source = source
        before = np.flatnonzero(np.diff(times_ns) > _HOLE_NS)
        self._holes_ns = list(
            zip(times_ns[before].tolist(), times_ns[before + 1].tolist(), strict=True)
        )
        self._start_ns, self._end_ns = int(times_ns[0]), int(times_ns[-1])

    @property
    def span_ns(self) -> tuple[int, int]:
        return self._start_ns, self._end_ns

    def warn_of_holes(self, first_ns: int, last_ns: int) -> None:
        """Between the first frame and the last."""
        holes = [
            f"has a gap from {start_ns / 1e9:.3f} s to {end_ns / 1e9:.3f} s"
            for start_ns, end_ns in self._holes_ns
            if min(end_ns, last_ns) - max(start_ns, first_ns) > _HOLE_NS
        ]
        if len(holes) > _MOST_HOLES_NAMED:
            holes[1:] = [f"has {len(holes) - 1} more such gaps"]
        if (late_ns := self._start_ns - first_ns) > _HOLE_NS:
            holes.insert(0, f"begins {late_ns / 1e9:.1f} s after the first frame")
        if (early_ns := last_ns - self._end_ns) > _HOLE_NS:
            holes.append(f"ends {early_ns / 1e9:.1f} s before the last frame")
        if holes:
            _log.warning(
                "%s: the IMU's log %s. The camera is alone there: check that the log is whole",
                *(self._source, ", and ".join(holes)),
            )


def load_readings(recording: Recording, path: Path) -> tuple[Readings, str]:
    """Checked and in order of time, with the files they are from. `path` is the recording's."""
    if recording.imu_readings:
        readings, source = recording.imu_readings(), str(path)
    elif files := find_readings_files(recording.imu_places, path.stem if path.is_file() else ""):
        readings, source = read_readings(*files), " with ".join(map(str, files))
    else:
        raise InputError(f"{path} has no IMU readings: {recording.imu_remedy()}")
    if not len(readings):
        raise InputError(f"{source} holds no readings: record again, with the IMU connected")
    if fault := _clock_fault(readings, recording) or dead_axes(readings) or fault_in(readings):
        raise InputError(f"{source}: {fault}")
    return readings, source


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
