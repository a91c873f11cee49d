"""A run on a recording."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from edge_dso.config import Config
from edge_dso.pipeline.loop import FrameLoop
from edge_dso.pipeline.outputs import Outputs, track_into
from edge_dso.pipeline.pacing import PacedSource
from edge_dso.pipeline.progress import progress_bar
from edge_dso.pipeline.stop import StopRequest
from edge_dso.sources.recording import open_recording
from edge_dso.sources.source import Source
from edge_dso.stream.publisher import Publisher


def replay(
    path: Path, config: Config, outputs: Outputs, stop: StopRequest, speed: float | None
) -> dict[str, Any]:
    """Play at `speed` times real time, or without one take every frame. Returns the stats."""
    threads = config.odometry.threads or (2 if speed else 1)
    with ExitStack() as stack:
        recording = stack.enter_context(closing(open_recording(path)))
        camera = recording.load_camera(config.calibration)
        source: Source = PacedSource(recording, stop, speed) if speed else recording
        publisher = None
        if config.publish.endpoint:
            publisher = stack.enter_context(closing(Publisher(config.publish.endpoint)))
            publisher.let_subscribers_join()
        sinks = stack.enter_context(progress_bar(source, len(recording)))
        with FrameLoop(source, stop, publisher, publish_points=config.publish.points) as loop:
            return track_into(outputs, loop, camera, config.odometry.preset, threads, sinks)
