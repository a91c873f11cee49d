"""source, IMU, aids -> Odometry -> Pose -> publisher, then everything that can wait."""

from collections.abc import Callable, Sequence
from time import thread_time_ns

from edge_dso.odometry.frame import Frame
from edge_dso.odometry.odometry import Odometry
from edge_dso.odometry.pose import Pose
from edge_dso.pipeline.aid_feed import AidFeed
from edge_dso.pipeline.heartbeat import Heartbeat, Journal
from edge_dso.pipeline.imu_feed import ImuFeed
from edge_dso.pipeline.monitor import Monitor
from edge_dso.pipeline.stop import StopRequest
from edge_dso.service.notify import Notifier
from edge_dso.sources.raw import LentFrame
from edge_dso.sources.source import CameraFault, Source
from edge_dso.stream.publisher import Publisher

Sink = Callable[[Frame, Pose], object]
"""Is given every frame and its pose, after the pose has been published.

It may keep `frame.pixels`, but not the frame, which a live camera only lends.
"""


class FrameLoop:
    """Within its `with`, status is published and systemd is told that the service is ready."""

    def __init__(
        self,
        source: Source,
        stop: StopRequest,
        publisher: Publisher | None = None,
        *,
        publish_points: bool = False,
        journal: Journal | None = None,
        imu_feed: ImuFeed | None = None,
        aid_feed: AidFeed | None = None,
    ) -> None:
        self.monitor = Monitor(source)
        self.imu_feed, self.aid_feed = imu_feed, aid_feed
        if imu_feed:
            self.monitor.sections["imu"] = imu_feed.report
        if aid_feed:
            self.monitor.sections["aids"] = aid_feed.report
        self._source, self._stop, self._journal = source, stop, journal
        self._publisher, self._publish_points = publisher, publish_points
        self._notifier = Notifier()
        self._heartbeat: Heartbeat | None = None

    def __enter__(self) -> "FrameLoop":
        if self._publisher:
            self._heartbeat = Heartbeat(self.monitor, self._publisher, self._journal)
        self._notifier.ready()
        return self

    def __exit__(self, *exception: object) -> None:
        self._notifier.stopping()
        if self._heartbeat:
            self._heartbeat.close()

    def next_frame(self) -> Frame | None:
        """Waits out camera faults. None when the source has ended or a stop was requested."""
        while not self._stop.requested:
            # Fed here alone, so that a hang in the driver or in the core ends in a restart.
            self._notifier.feed_watchdog()
            try:
                return self._source.read()
            except CameraFault as fault:
                self.monitor.add_fault(str(fault))
                if self._journal:
                    self._journal.note("no_camera", str(fault))
        return None

    def track(self, odometry: Odometry, sinks: Sequence[Sink] = ()) -> None:
        """Turn frames into poses until there are no more."""
        publisher, imu_feed, aid_feed = self._publisher, self.imu_feed, self.aid_feed
        while frame := self.next_frame():
            before_ns = thread_time_ns()
            if imu_feed:
                imu_feed.give(odometry, frame.time_ns)
            if aid_feed:
                aid_feed.give(odometry, frame.time_ns)
            if isinstance(frame, LentFrame):
                pose = odometry.process_raw(
                    frame.format, frame.buffer, frame.time_ns, frame.exposure_us
                )
            else:
                pose = odometry.process(frame.pixels, frame.time_ns, frame.exposure_us)
            cpu_ns = thread_time_ns() - before_ns
            if publisher:
                publisher.send_pose(pose)
            self.monitor.add_pose(pose, cpu_ns, odometry)
            if publisher and self._publish_points and pose.is_keyframe:
                publisher.send_points(pose, odometry.points())
            for sink in sinks:
                sink(frame, pose)
            if imu_feed:
                imu_feed.watch(odometry, pose)
            if aid_feed:
                aid_feed.watch(odometry, pose.time_ns)
        if imu_feed:
            imu_feed.finish(odometry)
        if aid_feed:
            aid_feed.look(odometry)
