"""The onboard computer: the simulator's camera on the vehicle, and the pipeline of `run`."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.autopilot.link import Link
from edge_dso.imu import Imu
from edge_dso.odometry.frame import Frame
from edge_dso.pipeline.aid_feed import AidFeed
from edge_dso.pipeline.imu_feed import ImuFeed
from edge_dso.pipeline.live_imu import RecordedToo
from edge_dso.pipeline.loop import FrameLoop
from edge_dso.pipeline.outputs import Outputs, track_into
from edge_dso.pipeline.piloting import pilot_by
from edge_dso.pipeline.stop import StopRequest
from edge_dso.sources.aids.config import AidsConfig
from edge_dso.sources.aids.live import live_aids
from edge_dso.sources.recording.recorder import Recorder, next_recording_folder
from sitl.camera import PERIOD_NS, FlownCamera
from sitl.world import COMPANION_PORT, World

ORIGIN = 47.0, 8.0, 400.0


class Companion:
    """A `Source` whose every frame runs the world, and one step of the flight, on."""

    def __init__(
        self,
        world: World,
        camera: FlownCamera,
        origin: tuple[float, float, float] | None,
        record_under: Path | None,
    ) -> None:
        self.dropped = self.arrival_ns = 0
        self._world, self._camera, self._record_under = world, camera, record_under
        self._config = AutopilotConfig(f"udpin:127.0.0.1:{COMPANION_PORT}", origin=origin)
        self._imu = Imu(camera.T_cam_imu, world.imu_lag_s)
        self._flight: Iterator[None] = iter(())
        self._back_ns: int | None = None
        self._truth_rows: list[str] = []
        self.link = self._new_link()

    def fly(self, flight: Iterator[None]) -> None:
        self._flight = flight
        self._run()
        while self._back_ns is not None:
            while self._world.now_ns() < self._back_ns:
                next(flight, None)
                self._world.run_until(self._world.now_ns() + PERIOD_NS, lambda: None)
            self._back_ns, self.link = None, self._new_link()
            self._run()

    def restart(self, away_s: float) -> None:
        """The service stops, and its next run remembers nothing."""
        self._back_ns = self._world.now_ns() + round(1e9 * away_s)

    def read(self) -> Frame | None:
        if next(self._flight, "landed") or self._back_ns is not None:
            return None
        world = self._world
        world.run_until((world.now_ns() // PERIOD_NS + 1) * PERIOD_NS, self.link.turn)
        truth = world.truth()
        frame = self._camera.frame(truth)
        x, y, z = self._camera.pose(truth)[:3, 3]
        self._truth_rows.append(f"{truth.time_ns / 1e9:.9f} {x:.5f} {y:.5f} {z:.5f}\n")
        world.run_until(truth.time_ns + self._camera.latency_ns(), self.link.turn)
        return frame

    def close(self) -> None:
        self.link.close()

    def _new_link(self) -> Link:
        return Link(self._config, reads_imu=True, sends_poses=True, clock=self._world.now_ns)

    def _run(self) -> None:
        with ExitStack() as stack:
            stack.callback(self.close)
            camera, feed, sinks = self._camera.camera, ImuFeed(self._imu, self.link), []
            recorder = None
            if self._record_under:
                folder = next_recording_folder(self._record_under)
                recorder = stack.enter_context(closing(Recorder(folder, camera, self._imu)))
                stack.callback(self._write_truth, folder / "groundtruth.txt")
                feed = ImuFeed(self._imu, RecordedToo(self.link, recorder))
                sinks.append(lambda frame, pose: recorder.add(frame))
            aids = stack.enter_context(live_aids(config := AidsConfig(), None, self.link))
            aid_feed = AidFeed(aids, config.placement, feed, logs_faults=True)
            aid_feed.recorder = recorder
            loop = FrameLoop(self, StopRequest(), imu_feed=feed, aid_feed=aid_feed)
            stack.enter_context(loop)
            sinks.append(pilot_by(self.link, loop, feed))
            track_into(Outputs(), loop, camera, "fast", 1, sinks)

    def _write_truth(self, path: Path) -> None:
        path.write_text("".join(["# time x y z\n", *self._truth_rows]))
        self._truth_rows.clear()
