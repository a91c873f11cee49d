"""A run on the simulator, judged by what a subscriber receives."""

from contextlib import closing
from pathlib import Path
from typing import Any

from edge_dso.pipeline.loop import FrameLoop
from edge_dso.pipeline.outputs import Outputs, track_into
from edge_dso.pipeline.pacing import PacedSource
from edge_dso.pipeline.progress import progress_bar
from edge_dso.pipeline.stop import StopRequest
from edge_dso.pose import Pose
from edge_dso.results.alignment import aligned_rmse, path_length
from edge_dso.sources.simulator import SimulatedFlight, Simulator
from edge_dso.sources.source import Source
from edge_dso.stream.publisher import Publisher
from edge_dso.stream.subscriber import Subscriber

_FRAMES, _FPS = 200, 20  # one lap, and few enough for the subscriber's queue to hold them all
_FEWEST_POSES = 10


def fly_demo(endpoint: str | None, plot: Path | None) -> dict[str, Any] | None:
    """The run's stats and its error, or None if too little was tracked to measure one."""
    with (
        closing(Publisher(endpoint)) as publisher,
        Subscriber(publisher.endpoint.replace("//0.0.0.0:", "//127.0.0.1:")) as subscriber,
        StopRequest() as stop,
    ):
        flight = SimulatedFlight(Simulator(noise=1), frames=_FRAMES, fps=_FPS)
        outputs = Outputs(plot=plot, title="edge-dso demo", truth=flight.truth)
        source: Source = PacedSource(flight, stop) if endpoint else flight
        publisher.let_subscribers_join()
        with (
            progress_bar(source, _FRAMES) as sinks,
            FrameLoop(source, stop, publisher, publish_points=bool(endpoint)) as loop,
        ):
            stats = track_into(outputs, loop, flight.camera, "fast", 1, sinks)
        poses = _received(subscriber, stats["frames"])
    tracked = [pose for pose in poses if pose.tracked]
    if len(tracked) < _FEWEST_POSES:
        return None
    truth = [flight.truth(pose.time_ns)[:3, 3] for pose in tracked]
    error_m, path_m = aligned_rmse([pose.position for pose in tracked], truth), path_length(truth)
    return stats | {
        "received": len(poses),
        "tracked": len(tracked),
        "error_mm": 1000 * error_m,
        "error_percent": 100 * error_m / path_m,
        "path_m": path_m,
        "fps": 1000 / stats["cpu_ms_per_frame"],
    }


def _received(subscriber: Subscriber, published: int) -> list[Pose]:
    poses: list[Pose] = []
    while len(poses) < published and (pose := subscriber.receive(timeout_s=2)):
        poses.append(pose)
    return poses
