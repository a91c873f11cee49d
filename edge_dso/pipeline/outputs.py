"""The files that a run leaves behind."""

import json
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from os.path import realpath
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso.aids.folder import aid_files
from edge_dso.camera import Camera
from edge_dso.camera.folder import CALIBRATION_FILES
from edge_dso.errors import InputError
from edge_dso.files.atomic import check_writable, write_atomically
from edge_dso.imu.folder import input_files
from edge_dso.odometry.odometry import Odometry
from edge_dso.pipeline.loop import FrameLoop, Sink
from edge_dso.results.report import RunReport, check_plot
from edge_dso.results.trajectory import TrajectoryWriter

_KEPT = ("times.txt", *CALIBRATION_FILES)


@dataclass(frozen=True)
class Outputs:
    """Each path is checked at once, so that a mistyped one does not cost a whole flight."""

    trajectory: Path | None = None
    stats: Path | None = None
    plot: Path | None = None
    points: Path | None = None
    title: str = ""
    truth: Callable[[int], NDArray[np.float64]] | None = None
    """T_world_cam at a frame's time, for the plot."""

    def __post_init__(self) -> None:
        if self.plot:
            check_plot(self.plot)
        for path in self._files:
            check_writable(path)
            is_shared = sum(realpath(path) == realpath(other) for other in self._files) > 1
            if is_shared and not (path.is_char_device() or path.is_fifo()):
                raise InputError(f"{path} is named for two outputs: give each its own file")

    def check_clear_of(self, *inputs: Path | None) -> None:
        """Refuse to write over an input, or over the times, sensors or calibration beside it."""
        for place in filter(None, inputs):
            folder = place if place.is_dir() else place.parent
            read = [place, *(folder / name for name in _KEPT)]
            read += input_files(folder) + aid_files(folder)
            for path in self._files:
                if path.is_file() and realpath(path) in map(realpath, read):
                    raise InputError(f"{path} is an input of this run: write to another file")

    def write_stats(self, stats: dict[str, Any]) -> None:
        if self.stats:
            write_atomically(self.stats, f"{json.dumps(stats, indent=2)}\n".encode())

    @property
    def _files(self) -> list[Path]:
        return [path for path in (self.trajectory, self.stats, self.plot, self.points) if path]


def track_into(
    outputs: Outputs,
    loop: FrameLoop,
    camera: Camera,
    preset: str,
    threads: int,
    sinks: Sequence[Sink] = (),
) -> dict[str, Any]:
    """Run the loop to its end, write the outputs, and return the stats."""
    sinks, report = list(sinks), None
    imu = loop.imu_feed.imu if loop.imu_feed else None
    range_finder = loop.aid_feed.range_finder if loop.aid_feed else None
    with ExitStack() as stack:
        odometry = stack.enter_context(
            Odometry(camera, preset=preset, threads=threads, imu=imu, range_finder=range_finder)
        )
        if outputs.plot or outputs.points:
            report = RunReport(
                camera, plot=outputs.plot, points=outputs.points, title=outputs.title
            )
            sinks.append(lambda frame, pose: report.add(frame, pose, odometry.points))
        if outputs.trajectory:  # opened last, because this empties the file
            trajectory = stack.enter_context(TrajectoryWriter(outputs.trajectory, metric=bool(imu)))
            sinks.append(lambda frame, pose: trajectory.write(pose))
        loop.track(odometry, sinks)
        stats = loop.monitor.stats(odometry)
    outputs.write_stats(stats)
    if report:
        report.save(outputs.truth)
    return stats
