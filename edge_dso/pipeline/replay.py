"""A run on a recording."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from edge_dso.config import Config
from edge_dso.pipeline.aid_feed import recorded_aid_feed
from edge_dso.pipeline.imu_feed import recorded_feed
from edge_dso.pipeline.loop import FrameLoop
from edge_dso.pipeline.outputs import Outputs, track_into
from edge_dso.pipeline.pacing import PacedSource
from edge_dso.pipeline.piloting import let_the_autopilot_speak, pilot_by, start_link
from edge_dso.pipeline.progress import progress_bar
from edge_dso.pipeline.stop import Stopped, StopRequest
from edge_dso.sources.recording import open_recording
from edge_dso.sources.source import Source
from edge_dso.stream.publisher import Publisher


def replay(
    path: Path,
    config: Config,
    outputs: Outputs,
    stop: StopRequest,
    speed: float | None,
    *,
    with_imu: bool = False,
    topics: Sequence[str] = (),
) -> dict[str, Any]:
    """Play at `speed` times real time, or without one take every frame. Returns the stats."""
    threads, calibration = config.odometry.threads or (2 if speed else 1), config.calibration
    with ExitStack() as stack:
        try:
            with stop.at_once():
                recording = stack.enter_context(closing(open_recording(path, topics=topics)))
                camera = recording.load_camera(calibration)
                imu_feed = aid_feed = None
                if with_imu:
                    imu_feed = recorded_feed(recording, path, calibration, camera.lens)
                    aid_feed = recorded_aid_feed(recording, config.aids, imu_feed)
        except Stopped:
            return {"frames": 0}
        source: Source = PacedSource(recording, stop, speed) if speed else recording
        publisher = None
        if config.publish.endpoint:
            publisher = stack.enter_context(closing(Publisher(config.publish.endpoint)))
            publisher.let_subscribers_join()
        link = None
        if config.autopilot.address:
            link = start_link(config.autopilot, reads_imu=False, is_replay=True)
            stack.callback(link.close)
            let_the_autopilot_speak(link)
        sinks = list(stack.enter_context(progress_bar(source, len(recording))))
        points = config.publish.points
        with FrameLoop(
            source, stop, publisher, publish_points=points, imu_feed=imu_feed, aid_feed=aid_feed
        ) as loop:
            if link and imu_feed:
                sinks.insert(0, pilot_by(link, loop, imu_feed, lambda: source.arrival_ns))
            return track_into(outputs, loop, camera, config.odometry.preset, threads, sinks)
