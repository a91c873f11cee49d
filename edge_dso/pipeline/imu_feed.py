"""An IMU in the frame loop: its readings go into the odometry, and its state into the status."""

import logging
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from edge_dso.autopilot.causes import ImuCondition
from edge_dso.camera import Lens
from edge_dso.diagnosis.faults import Fault
from edge_dso.diagnosis.watch import Watch
from edge_dso.errors import InputError
from edge_dso.imu import Imu, ImuSource, ImuState, ImuStatus, RecordedReadings
from edge_dso.imu.fault_words import PASSING, fault_words
from edge_dso.imu.folder import find_imu, places_of
from edge_dso.imu.readings import MOST_READINGS
from edge_dso.odometry.odometry import Odometry
from edge_dso.odometry.pose import Pose
from edge_dso.rotations import Floats, angle_of
from edge_dso.sources.recorded_imu import Coverage, load_readings
from edge_dso.sources.recording import Recording

_log = logging.getLogger(__name__)

_AHEAD_NS = 100_000_000  # which leaves room for the time offset to be refined
_SEARCH_NS = 300_000_000  # and for it to be searched for
_STATUS_EVERY_NS = 500_000_000


class ImuFeed:
    """The caller closes `source`. A fault is logged and reported, and the run goes on.

    With `file_at_fault`, which names where a recording's fault lies, a fatal one raises InputError.
    """

    def __init__(
        self,
        imu: Imu,
        source: ImuSource,
        file_at_fault: Callable[[Fault], Path | str] | None = None,
        *,
        complaint: Callable[[], str] = str,
        ahead_ns: int = _AHEAD_NS,
        coverage: Coverage | None = None,
    ) -> None:
        """`complaint` says why a live source is silent. Any thread may call it."""
        self.imu = imu
        self._source, self._file_at_fault = source, file_at_fault
        self._complaint = complaint
        self._ahead_ns, self.coverage = ahead_ns, coverage
        self._watch = Watch(imu)
        self._status: ImuStatus | None = None
        self._fault: Fault | None = None
        self._first_ns = self._time_ns = self._status_ns = 0
        self._was_metric = False
        self._found: dict[str, str] = {}
        self._passing = ""
        self.condition = ImuCondition(ImuState.NO_READINGS)
        """As of the last half second."""

    @property
    def mounting(self) -> Floats:
        """T_cam_imu, as refined so far."""
        return (self._status or self.imu).T_cam_imu

    @property
    def time_offset_ns(self) -> int:
        """How far the IMU's clock is ahead of the camera's, as refined so far."""
        return round(1e9 * (self._status or self.imu).time_offset_s)

    def give(self, odometry: Odometry, time_ns: int) -> None:
        """Call this before the frame at `time_ns` is processed."""
        until_ns = time_ns + self.time_offset_ns + self._ahead_ns
        readings = self._source.read_until(until_ns)[-MOST_READINGS:]
        if len(readings):
            odometry.add_readings(readings)
            self._watch.log.add_readings(readings)

    def watch(self, odometry: Odometry, pose: Pose) -> None:
        """Call this once the pose is published."""
        self._watch.log.add_pose(pose)
        self._time_ns = pose.time_ns
        self._first_ns = self._first_ns if self._status else pose.time_ns
        is_due = abs(pose.time_ns - self._status_ns) >= _STATUS_EVERY_NS
        if is_due or pose.metric != self._was_metric or self._status is None:
            self._status_ns, self._was_metric = pose.time_ns, pose.metric
            self._look(odometry, is_last=False)

    def finish(self, odometry: Odometry) -> None:
        if self._status and self.coverage:
            offset_ns = self.time_offset_ns
            self.coverage.warn_of_holes(self._first_ns + offset_ns, self._time_ns + offset_ns)
        if self._status:
            self._look(odometry, is_last=True)
        is_named = self._fault or "clock" in self._found
        if not is_named and (words := self._watch.last_word_on_clocks()):
            _log.warning("%s", words)
        self._watch.close()

    def report(self) -> dict[str, Any]:
        """The `imu` entry of the status. Any thread may ask: this never enters the core."""
        status, fault = self._status, self._fault
        if status is None:
            return {"state": "no_readings", "reason": "waiting for the first frame"}
        silence = self._complaint() if status.state is ImuState.NO_READINGS else ""
        cause = "" if status.state is ImuState.READY else self._passing or status.state.words
        turn = status.T_cam_imu[:3, :3] @ self.imu.T_cam_imu[:3, :3].T
        return {
            "state": status.state.name.lower(),
            "reason": silence or (fault.words if fault else cause),
            "at_rest": status.at_rest,
            "scale_deviation_percent": _shown(100 * status.scale_deviation, 2),
            "gyro_bias": [_shown(value, 5) for value in status.gyro_bias],
            "accel_bias": [_shown(value, 4) for value in status.accel_bias],
            "time_offset_ms": _shown(1000 * status.time_offset_s, 2),
            "time_offset_deviation_ms": _shown(1000 * status.time_offset_deviation_s, 2),
            "mounting_change_deg": _shown(math.degrees(angle_of(turn)), 2),
            "mounting_deviation_deg": _shown(math.degrees(status.mounting_deviation), 2),
            "vibration": _shown(status.vibration, 2),
            "readings": status.readings,
            "rejected": status.rejected,
            "gaps": status.gaps,
            "clipped": status.clipped,
            "faults": self._found,
        }

    def _look(self, odometry: Odometry, is_last: bool) -> None:
        self._status = status = odometry.imu_status()
        found = odometry.imu_diagnosis()
        self.condition = ImuCondition(status.state, found.faults)
        self._passing = next((PASSING[name] for name in found.faults if name in PASSING), "")
        self._found = {
            name: fault_words(name, found, self.imu, status.time_offset_s, self._first_ns)
            for name in found.past_faults
        }
        self._watch.examine(self._time_ns, status.state, now=is_last)
        fault = self._watch.fault(wait=is_last or self._file_at_fault is not None)
        if fault and self._file_at_fault:
            if fault.is_fatal and (fault.is_complete or is_last):
                self._watch.close()
                raise InputError(f"{self._file_at_fault(fault)}: {fault.words}")
        elif fault and not self._fault:
            _log.warning("no metres: %s", fault.words)
        self._fault = fault


def recorded_feed(
    recording: Recording, path: Path, calibration: Path | None, lens: Lens
) -> ImuFeed:
    """Of the recording at `path`. A mounting or noise with `calibration` outranks its own."""
    readings, readings_file = load_readings(recording, path)
    places = [*places_of(calibration), *recording.imu_places]
    imu, mounting_file = find_imu(places, recording.camera_number, lens)
    times_ns = readings["time_ns"]
    step_ns = (int(times_ns[-1]) - int(times_ns[0])) // len(times_ns)
    return ImuFeed(
        imu,
        RecordedReadings(readings),
        lambda fault: mounting_file if fault.in_mounting else readings_file,
        ahead_ns=_AHEAD_NS + min(_SEARCH_NS, step_ns * MOST_READINGS // 4),
        coverage=Coverage(readings_file, times_ns),
    )


def _shown(value: float, decimals: int) -> float | None:
    """JSON has no NaN."""
    return round(value, decimals) if math.isfinite(value) else None
