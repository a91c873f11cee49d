"""Flies the simulator through the real Odometry, and measures the result against the truth."""

from dataclasses import dataclass

import numpy as np

from edge_dso import Odometry
from edge_dso.results.alignment import aligned_rmse, fit_similarity, path_length
from edge_dso.sources.simulator import SimulatedFlight, Simulator, circuit, look_at, pinhole_camera

FPS = 20


def small_simulator(scene=None, camera=None):
    return Simulator(camera or pinhole_camera(320, 240), scene, noise=1)


def film(path=circuit, seconds=3, simulator=None, fps=FPS, **options):
    flight = SimulatedFlight(
        simulator or small_simulator(), path, frames=round(seconds * fps), fps=fps, **options
    )
    return flight, list(iter(flight.read, None))


def ease(seconds, start, end):
    s = np.clip((seconds - start) / (end - start), 0, 1)
    return s * s * (3 - 2 * s)


def facing(position, yaw=0.0):
    return look_at(position, np.add(position, (np.sin(yaw), 0.15, np.cos(yaw))))


@dataclass
class Result:
    poses: list
    truth: np.ndarray
    """T_world_cam for each pose."""

    @property
    def tracked(self):
        return np.array([pose.tracked for pose in self.poses])

    @property
    def positions(self):
        return np.array([pose.position for pose in self.poses])

    @property
    def error_percent(self):
        truth = self.truth[self.tracked, :3, 3]
        return 100 * aligned_rmse(self.positions[self.tracked], truth) / path_length(truth)

    def metres_a_unit(self, frames):
        chosen = np.arange(len(self.poses))[frames][self.tracked[frames]]
        return fit_similarity(self.positions[chosen], self.truth[chosen, :3, 3]).scale


def track(flight, frames, camera=None, **options):
    with Odometry(camera or flight.camera, **options) as odometry:
        poses = [odometry.process(f.pixels, f.time_ns, f.exposure_us) for f in frames]
    return Result(poses, np.array([flight.truth(frame.time_ns) for frame in frames]))
