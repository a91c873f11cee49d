"""Flies the simulator with its IMU through the real Odometry, and measures in metres."""

from dataclasses import dataclass

import numpy as np
from flying import FPS, Result

from edge_dso import Odometry
from edge_dso.imu import RecordedReadings
from edge_dso.results.alignment import fit_similarity
from edge_dso.sources.simulator import UP

SCENE_TO_Z_UP = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])


@dataclass
class MetricResult(Result):
    statuses: list
    faults: tuple
    """That the odometry had named by the end."""
    aids: dict

    @property
    def metric(self):
        assert all(pose.metric == pose.levelled for pose in self.poses)
        return np.array([pose.metric for pose in self.poses])

    @property
    def first_metric_s(self):
        return np.flatnonzero(self.metric)[0] / FPS

    @property
    def errors_m(self):
        """Of each metric pose, after the best shift and turn about z."""
        got, wanted = self.positions[self.metric], self.truth[self.metric, :3, 3] @ SCENE_TO_Z_UP.T
        got, wanted = got - got.mean(axis=0), wanted - wanted.mean(axis=0)
        flat, wanted_flat = got[:, :2] @ [1, 1j], wanted[:, :2] @ [1, 1j]
        flat *= np.exp(1j * np.angle(np.vdot(flat, wanted_flat)))
        return np.hypot(abs(flat - wanted_flat), got[:, 2] - wanted[:, 2])

    @property
    def tilts_deg(self):
        got = np.array([pose.T_world_cam[2, :3] for pose in self.poses])
        cosines = (got * (UP @ self.truth[:, :3, :3])).sum(axis=1)
        return np.degrees(np.arccos(cosines.clip(-1, 1)))[self.metric]

    @property
    def largest_step_m(self):
        """By how much a move between two metric poses was longer or shorter than the true one."""
        got, wanted = (
            np.linalg.norm(np.diff(p[self.metric], axis=0), axis=1)
            for p in (self.positions, self.truth[:, :3, 3])
        )
        return abs(got - wanted).max()

    def scale_error(self, start_s=0, end_s=1e4):
        span = slice(round(start_s * FPS), round(end_s * FPS))
        assert self.metric[span].all()
        return abs(fit_similarity(self.positions[span], self.truth[span, :3, 3]).scale - 1)


def fly(flight, frames, imu, readings, aids=None, aids_late_s=0, **options):
    """`aids` has the readings of a `range` or a `pressure`."""
    waiting = dict(aids or {})
    source, poses, statuses = RecordedReadings(readings), [], []
    with Odometry(flight.camera, imu=imu, **options) as odometry:
        for frame in frames:
            odometry.add_readings(source.read_until(frame.time_ns + 350_000_000))
            for name, samples in waiting.items():
                due = samples["time_ns"].searchsorted(frame.time_ns - round(1e9 * aids_late_s))
                getattr(odometry, f"add_{name}")(samples["time_ns"][:due], samples["value"][:due])
                waiting[name] = samples[due:]
            poses.append(odometry.process(frame.pixels, frame.time_ns, frame.exposure_us))
            statuses.append(odometry.imu_status())
        faults, aids = odometry.imu_diagnosis().past_faults, odometry.aid_status()
    truth = np.array([flight.truth(frame.time_ns) for frame in frames])
    return MetricResult(poses, truth, statuses, faults, aids)


def fly_with(sensor, path, flight, frames, told=None, **options):
    """`told` is what the odometry is told of the simulated `sensor`: by default, the truth."""
    readings = sensor.readings(path, frames[-1].time_ns / 1e9)
    return fly(flight, frames, told or sensor.imu, readings, **options)
