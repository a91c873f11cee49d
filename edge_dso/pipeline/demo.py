"""A run on the simulator, judged by what a subscriber receives."""

from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso.odometry.pose import Pose
from edge_dso.pipeline.loop import FrameLoop
from edge_dso.pipeline.outputs import Outputs, track_into
from edge_dso.pipeline.pacing import PacedSource
from edge_dso.pipeline.progress import progress_bar
from edge_dso.pipeline.simulated import simulated_feed
from edge_dso.pipeline.stop import StopRequest
from edge_dso.results.alignment import fit_similarity, fit_yaw, path_length, rms_length, tilt_deg
from edge_dso.sources.simulator import Z_UP, SimulatedFlight, Simulator, circuit, take_off
from edge_dso.sources.source import Source
from edge_dso.stream.publisher import Publisher
from edge_dso.stream.subscriber import Subscriber

_FRAMES, _FPS = 200, 20  # one lap, and few enough for the subscriber's queue to hold them all
_FEWEST_POSES = 10


def fly_demo(
    endpoint: str | None, plot: Path | None, with_imu: bool = False
) -> dict[str, Any] | None:
    """The run's stats and its error, or None if too little was tracked to measure one."""
    with (
        closing(Publisher(endpoint)) as publisher,
        Subscriber(publisher.endpoint.replace("//0.0.0.0:", "//127.0.0.1:")) as subscriber,
        StopRequest() as stop,
    ):
        path = take_off if with_imu else circuit
        flight = SimulatedFlight(Simulator(noise=1), path, frames=_FRAMES, fps=_FPS)
        imu_feed = simulated_feed(path, _FRAMES / _FPS) if with_imu else None

        def truth(time_ns: int) -> NDArray[np.float64]:
            return np.asarray(Z_UP @ flight.truth(time_ns))

        outputs = Outputs(plot=plot, title="edge-dso demo", truth=truth)
        source: Source = PacedSource(flight, stop) if endpoint else flight
        publisher.let_subscribers_join()
        with (
            progress_bar(source, _FRAMES) as sinks,
            FrameLoop(
                source, stop, publisher, publish_points=bool(endpoint), imu_feed=imu_feed
            ) as loop,
        ):
            stats = track_into(outputs, loop, flight.camera, "fast", 1, sinks)
        poses = _received(subscriber, stats["frames"])
    tracked = [pose for pose in poses if pose.tracked and pose.metric == with_imu]
    if len(tracked) < _FEWEST_POSES:
        return None
    estimate = np.array([pose.T_world_cam for pose in tracked])
    true = np.array([truth(pose.time_ns) for pose in tracked])
    counts = {"received": len(poses), "tracked": len(tracked)}
    return (
        stats
        | counts
        | _errors(estimate, true, with_imu)
        | {"fps": 1000 / stats["cpu_ms_per_frame"]}
    )


def _errors(
    estimate: NDArray[np.float64], true: NDArray[np.float64], metric: bool
) -> dict[str, float]:
    """From N x 4 x 4 poses. The last four mean something only for poses in metres."""
    positions, true_positions = estimate[:, :3, 3], true[:, :3, 3]
    similarity, path_m = fit_similarity(positions, true_positions), path_length(true_positions)
    fit = fit_yaw(positions, true_positions) if metric else similarity
    error_m = rms_length(fit.apply(positions) - true_positions)
    return {
        "error_mm": 1000 * error_m,
        "error_percent": 100 * error_m / max(path_m, 1e-9),
        "path_m": path_m,
        "climb_m": positions[:, 2].max() - positions[0, 2],
        "true_climb_m": true_positions[:, 2].max() - true_positions[0, 2],
        "scale_error_percent": 100 * (1 / max(similarity.scale, 1e-9) - 1),
        "tilt_deg": tilt_deg(estimate, true),
    }


def _received(subscriber: Subscriber, published: int) -> list[Pose]:
    poses: list[Pose] = []
    while len(poses) < published and (pose := subscriber.receive(timeout_s=2)):
        poses.append(pose)
    return poses
