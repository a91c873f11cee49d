"""The onboard computer: the simulator's camera on the vehicle, and the pipeline of `run`."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.autopilot.link import Link
from edge_dso.imu import Imu
from edge_dso.odometry.frame import Frame
from edge_dso.pipeline.imu_feed import ImuFeed
from edge_dso.pipeline.live_imu import RecordedToo
from edge_dso.pipeline.loop import FrameLoop
from edge_dso.pipeline.outputs import Outputs, track_into
from edge_dso.pipeline.piloting import pilot_by
from edge_dso.pipeline.stop import StopRequest
from edge_dso.rotations import Floats
from edge_dso.sources.recording.recorder import Recorder, next_recording_folder
from edge_dso.sources.simulator import (
    NOMINAL_EXPOSURE_US,
    Simulator,
    flight_controller,
    pinhole_camera,
)
from sitl.world import COMPANION_PORT, Truth, World

_PERIOD_NS, _LATENCY_NS = 40_000_000, 25_000_000
_ORIGIN = 47.0, 8.0, 400.0
_T_IMU_CAM = np.linalg.inv(flight_controller().T_cam_imu)
# The hall's axes are east, down and north. A square of 4 m from here stays clear of its crates.
_T_HALL_WORLD = np.array([[0, 1, 0, -2], [0, 0, 1, 1.8], [1, 0, 0, -2], [0, 0, 0, 1]])


class _Camera(Simulator):
    """Does not trace the hall again while the vehicle stands. The noise is always new."""

    _traced: tuple[Floats, Any] | None = None

    def radiance(self, T_world_cam: Floats) -> Any:
        if self._traced is None or abs(self._traced[0] - T_world_cam).max() > 1e-6:
            self._traced = T_world_cam, super().radiance(T_world_cam)
        return self._traced[1].copy()


class Companion:
    """A `Source` whose every frame runs the world, and one step of the flight, on."""

    def __init__(self, world: World, record_under: Path | None) -> None:
        self.dropped = self.arrival_ns = 0
        self.is_covered = False
        self.link = self._new_link(world)
        self._world, self._record_under = world, record_under
        self._camera = _Camera(pinhole_camera(320, 240), noise=1)
        self._imu = Imu(flight_controller().T_cam_imu, world.imu_lag_s)
        self._flight: Iterator[None] = iter(())
        self._is_restarting = False
        self._truth_rows: list[str] = []

    def fly(self, flight: Iterator[None]) -> list[dict[str, Any]]:
        """Returns the stats of each run of the odometry."""
        self._flight = flight
        runs = [self._run()]
        while self._is_restarting:
            self._is_restarting, self.link = False, self._new_link(self._world)
            runs.append(self._run())
        return runs

    def restart(self) -> None:
        """As after a crash of the service: the next run remembers nothing."""
        self._is_restarting = True

    def read(self) -> Frame | None:
        if next(self._flight, "landed") or self._is_restarting:
            return None
        world = self._world
        world.run_until((world.now_ns() // _PERIOD_NS + 1) * _PERIOD_NS, self.link.turn)
        truth = world.truth()
        T_hall_cam = _camera_pose(truth)
        pixels = self._camera.render(T_hall_cam, 0 if self.is_covered else NOMINAL_EXPOSURE_US)
        x, y, z = T_hall_cam[:3, 3]
        self._truth_rows.append(f"{truth.time_ns / 1e9:.9f} {x:.5f} {y:.5f} {z:.5f}\n")
        world.run_until(truth.time_ns + _LATENCY_NS, self.link.turn)
        return Frame(pixels, truth.time_ns, NOMINAL_EXPOSURE_US)

    def close(self) -> None:
        self.link.close()

    def _new_link(self, world: World) -> Link:
        config = AutopilotConfig(f"udpin:127.0.0.1:{COMPANION_PORT}", origin=_ORIGIN)
        return Link(config, reads_imu=True, sends_poses=True, clock=world.now_ns)

    def _run(self) -> dict[str, Any]:
        with ExitStack() as stack:
            stack.callback(self.close)
            camera, feed, sinks = self._camera.camera, ImuFeed(self._imu, self.link), []
            if self._record_under:
                folder = next_recording_folder(self._record_under)
                recorder = stack.enter_context(closing(Recorder(folder, camera, self._imu)))
                stack.callback(self._write_truth, folder / "groundtruth.txt")
                feed = ImuFeed(self._imu, RecordedToo(self.link, recorder))
                sinks.append(lambda frame, pose: recorder.add(frame))
            loop = stack.enter_context(FrameLoop(self, StopRequest(), imu_feed=feed))
            sinks.append(pilot_by(self.link, loop, feed))
            return track_into(Outputs(), loop, camera, "fast", 1, sinks)

    def _write_truth(self, path: Path) -> None:
        path.write_text("".join(["# time x y z\n", *self._truth_rows]))
        self._truth_rows.clear()


def _camera_pose(truth: Truth) -> Floats:
    T_world_imu = np.eye(4)
    T_world_imu[:3, :3], T_world_imu[:3, 3] = truth.rotation, truth.position
    T_hall_cam: Floats = _T_HALL_WORLD @ T_world_imu @ _T_IMU_CAM
    return T_hall_cam
