"""What the frame loop has done: the `status` of the last second, and the `--stats` of a run."""

import re
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from edge_dso.odometry.odometry import STAGES, Odometry
from edge_dso.odometry.pose import Pose, Reason, State
from edge_dso.pipeline.calibration_report import calibration_report
from edge_dso.pipeline.latency import Latencies
from edge_dso.sources.source import Source

_SECOND_NS = 10**9
_SILENCE_NS = 2 * _SECOND_NS


class Monitor:
    """Fed by the frame loop. One other thread may ask for `status`, which never enters the core."""

    def __init__(self, source: Source) -> None:
        self.sections: dict[str, Callable[[], object]] = {}
        """Further entries of the status and the stats. They are called on either thread."""
        self._source = source
        self._frames = self._tracked = self._metric = self._faults = 0
        self._untracked: Counter[Reason] = Counter()
        self._timed_frames = self._cpu_ns = 0  # from the first pose on
        self._latencies, self._frame_costs = Latencies(), Latencies()
        self._pose: Pose | None = None
        self._fault: str | None = None
        self._started_ns = self._heard_ns = time.monotonic_ns()
        self._stage_ms = dict.fromkeys(STAGES, 0.0)
        self._stages_due_ns = 0
        self._calibration = calibration_report(None)
        self._at_last_stages = 0, dict.fromkeys(STAGES, 0)
        self._at_last_status = self._started_ns, 0, Latencies()

    def add_pose(self, pose: Pose, cpu_ns: int, odometry: Odometry) -> None:
        """Call this as soon as the pose is published: the latency ends here."""
        self._heard_ns = now_ns = time.monotonic_ns()
        self._latencies.add(now_ns - self._source.arrival_ns)
        self._frame_costs.add(cpu_ns)
        self._pose, self._fault = pose, None
        self._frames += 1
        self._metric += pose.metric
        if pose.state is State.TRACKING:
            self._tracked += 1
        else:
            self._untracked[pose.reason] += 1
        if self._tracked:
            self._timed_frames += 1
            self._cpu_ns += cpu_ns
        if now_ns >= self._stages_due_ns:
            self._stages_due_ns = now_ns + _SECOND_NS
            self._time_stages(odometry.stats().stage_cpu_ns)
            self._calibration = calibration_report(odometry.calibration_status())

    def add_fault(self, words: str) -> None:
        self._fault = words
        self._faults += 1

    def status(self) -> dict[str, Any]:
        """The rate and the latency are those since the last call."""
        now_ns, frames, pose = time.monotonic_ns(), self._frames, self._pose
        latencies = self._latencies.copy()
        then_ns, earlier_frames, earlier_latencies = self._at_last_status
        self._at_last_status = now_ns, frames, latencies
        state, reason = self._state(pose, now_ns)
        return {
            "state": state,
            "reason": reason,
            "quality": pose.quality if pose and state == "tracking" else 0,
            "scale": self._scale(),
            "uptime_s": round((now_ns - self._started_ns) / _SECOND_NS, 1),
            "fps": round((frames - earlier_frames) * _SECOND_NS / max(1, now_ns - then_ns), 1),
            **self._counts(),
            "latency_ms": latencies.since(earlier_latencies).percentiles_ms(),
            "stage_ms": self._stage_ms,
            "calibration": self._calibration,
            **self._sections(),
        }

    def stats(self, odometry: Odometry | None) -> dict[str, Any]:
        """Of the whole run. There is no odometry if the camera never gave a frame."""
        core = odometry.stats() if odometry else None
        cpu_ns = self._cpu_ns + (core.mapper_cpu_ns if core else 0)
        stage_ns = core.stage_cpu_ns if core else dict.fromkeys(STAGES, 0)
        slowest_ns = odometry.slowest_cpu_ns() if odometry else {"tracker": {}, "mapper": {}}
        costs_ms = self._frame_costs.percentiles_ms()
        most, median = costs_ms["max"], costs_ms["p50"]
        return {
            **self._counts(),
            "untracked": {why.name.lower(): count for why, count in self._untracked.most_common()},
            "scale": self._scale(),
            "keyframes": core.keyframes if core else 0,
            "simd": core.simd if core else None,
            "cpu_ms_per_frame": _mean_ms(cpu_ns, self._timed_frames) if self._tracked else None,
            "stage_ms": {stage: _mean_ms(ns, self._frames) for stage, ns in stage_ns.items()},
            "slowest_stage_ms": {
                part: {stage: round(ns / 1e6, 4) for stage, ns in stages.items()}
                for part, stages in slowest_ns.items()
            },
            "tracking_thread_ms": costs_ms,
            "slowest_over_median": round(most / median, 2) if most and median else None,
            "latency_ms": self._latencies.percentiles_ms(),
            "wall_s": round((time.monotonic_ns() - self._started_ns) / _SECOND_NS, 3),
            "core_mb": round(core.memory_bytes / 2**20, 1) if core else 0,
            "peak_rss_mb": _peak_rss_mb(),
            "calibration": calibration_report(odometry.calibration_status() if odometry else None),
            **self._sections(),
        }

    def _scale(self) -> str:
        return "metric" if self._pose and self._pose.metric else "arbitrary"

    def _sections(self) -> dict[str, object]:
        return {name: section() for name, section in self.sections.copy().items()}

    def _counts(self) -> dict[str, int]:
        return {
            "frames": self._frames,
            "tracked": self._tracked,
            "metric": self._metric,
            "dropped": self._source.dropped,
            "resets": self._pose.resets if self._pose else 0,
            "camera_faults": self._faults,
        }

    def _state(self, pose: Pose | None, now_ns: int) -> tuple[str, str]:
        if fault := self._fault:
            return "no_camera", fault
        if now_ns - self._heard_ns > _SILENCE_NS:
            return "no_camera", "no frames are arriving"
        if pose is None:
            return "initialising", "waiting for the first frame"
        return pose.state.name.lower(), pose.reason.words

    def _time_stages(self, totals_ns: dict[str, int]) -> None:
        earlier_frames, earlier_ns = self._at_last_stages
        self._at_last_stages = self._frames, totals_ns
        self._stage_ms = {
            stage: _mean_ms(totals_ns[stage] - earlier_ns[stage], self._frames - earlier_frames)
            for stage in STAGES
        }


def _mean_ms(total_ns: int, frames: int) -> float:
    return round(total_ns / max(frames, 1) / 1e6, 4)


def _peak_rss_mb() -> float | None:
    """Unlike getrusage's, this peak is not inherited from the process that started us."""
    peak_kb = re.search(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes())
    return round(int(peak_kb[1]) / 1024, 1) if peak_kb else None
