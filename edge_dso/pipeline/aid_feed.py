"""The range finder and the barometer in the frame loop: readings go in, and their state out."""

import logging
import math
from collections.abc import Mapping
from typing import Any

from edge_dso.aids.folder import find_placement
from edge_dso.aids.kinds import RANGE, Aid
from edge_dso.aids.placement import Placement
from edge_dso.aids.samples import AidSource, RecordedSamples
from edge_dso.odometry.aids import AidState, AidStatus, RangeFinder
from edge_dso.odometry.odometry import Odometry
from edge_dso.pipeline.imu_feed import ImuFeed
from edge_dso.pipeline.standby_recorder import StandbyRecorder
from edge_dso.sources.aids.config import AidsConfig
from edge_dso.sources.aids.recorded import load_samples
from edge_dso.sources.recording import Recording
from edge_dso.sources.recording.recorder import Recorder

_log = logging.getLogger(__name__)

_AHEAD_NS = 100_000_000  # since these sensors stamp their readings late
_STATUS_EVERY_NS = 500_000_000


class AidFeed:
    """The caller closes `sources`. `imu_feed` knows their clock, which is the IMU's."""

    def __init__(
        self,
        sources: Mapping[Aid, AidSource],
        placement: Placement,
        imu_feed: ImuFeed,
        *,
        logs_faults: bool = False,
    ) -> None:
        self.range_finder = RangeFinder(**placement.stated)
        self.recorder: Recorder | StandbyRecorder | None = None
        """Is given whatever is read."""
        self._sources, self._imu_feed = list(sources.items()), imu_feed
        self._logs_faults = logs_faults
        self._statuses: dict[str, AidStatus] = {}
        self._faults: dict[str, str] = {}
        self._lead_ns = _AHEAD_NS + imu_feed.time_offset_ns
        self._status_ns = -_STATUS_EVERY_NS

    def give(self, odometry: Odometry, time_ns: int) -> None:
        """Call this before the frame at `time_ns` is processed."""
        for aid, source in self._sources:
            if batch := source.read_until(time_ns + self._lead_ns):
                add = odometry.add_range if aid is RANGE else odometry.add_pressure
                add(*zip(*batch, strict=True))
                if self.recorder:
                    self.recorder.add_samples(aid, batch)

    def watch(self, odometry: Odometry, time_ns: int) -> None:
        """Call this once the frame's pose is published."""
        if abs(time_ns - self._status_ns) >= _STATUS_EVERY_NS:
            self._status_ns = time_ns
            self.look(odometry)

    def look(self, odometry: Odometry) -> None:
        """Renews the status."""
        self._lead_ns = _AHEAD_NS + self._imu_feed.time_offset_ns
        self._statuses = odometry.aid_status()
        for name, status in self._statuses.items():
            if status.state is AidState.WRONG:
                if self._logs_faults and name not in self._faults:
                    _log.warning("%s", status.words)
                self._faults[name] = status.words

    def report(self) -> dict[str, Any]:
        """The `aids` entry of the status. Any thread may ask: this never enters the core."""
        return {aid.name: self._entry(aid, source) for aid, source in self._sources}

    def _entry(self, aid: Aid, source: AidSource) -> dict[str, Any]:
        status = self._statuses.get(aid.name)
        state = status.state if status else AidState.ABSENT
        is_silent = state in (AidState.ABSENT, AidState.STOPPED)
        complaint = source.complaint() if is_silent else ""
        words = status.words if status else "waiting for the first frame"
        entry = {
            "state": state.name.lower(),
            "reason": "" if state is AidState.USED else complaint or words,
            # A vehicle is examined once it has landed, when the sensor may seem well again.
            "last_fault": self._faults.get(aid.name, ""),
            "readings": status.readings if status else 0,
            "used": status.used if status else 0,
        }
        if aid is RANGE:
            ratio = status.ratio if status else None
            entry["ratio"] = round(ratio, 3) if ratio and math.isfinite(ratio) else None
        return entry


def recorded_aid_feed(
    recording: Recording, config: AidsConfig, imu_feed: ImuFeed
) -> AidFeed | None:
    """None for a recording without aids. The config's placement outranks the recording's."""
    assert imu_feed.coverage, "a recording's IMU has one"
    imu_span = imu_feed.coverage.span_ns
    found = {aid: load_samples(recording, aid, imu_span) for aid in config.switched_on}
    sources = {aid: RecordedSamples(each) for aid, each in found.items() if each is not None}
    placement = config.placement
    if RANGE in sources:
        placement = placement.over(find_placement(recording.imu_places))
    return AidFeed(sources, placement, imu_feed) if sources else None
