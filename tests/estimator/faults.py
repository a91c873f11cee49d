"""Faults that happen in flight, put into a simulated one, and what they cost an autopilot."""

from dataclasses import dataclass, replace

import numpy as np
from flying import FPS, film
from inertial import fly

from edge_dso.rotations import from_vector
from edge_dso.sources.simulator import UP, SimulatedImu


def smooth(seconds, start, end):
    s = np.clip((seconds - start) / (end - start), 0, 1)
    return s**3 * (10 - 15 * s + 6 * s * s)


def shaken(T_world_cam, seconds, airborne):
    """As nothing that flies is quite steady."""
    shake = 0.004 * np.sin(np.array([5.1, 6.7, 3.3]) * seconds)
    shake += 0.0007 * np.sin(np.array([41, 53, 29]) * seconds)
    T_world_cam[:3, :3] = T_world_cam[:3, :3] @ from_vector(airborne * shake)
    return T_world_cam


@dataclass
class Play:
    """A flight to be spoiled from `start_s` on. Each fault is a method."""

    flight: object
    frames: list
    readings: np.ndarray
    imu: object
    start_s: float = 0
    random: object = None

    @classmethod
    def of(cls, path, seconds, simulator=None):
        sensor = SimulatedImu()
        return cls(*film(path, seconds, simulator), sensor.readings(path, seconds), sensor.imu)

    def copy(self, start_s, seed):
        frames, random = list(self.frames), np.random.default_rng(seed)
        return Play(self.flight, frames, self.readings.copy(), self.imu, start_s, random)

    def fly(self, **options):
        result = fly(self.flight, self.frames, self.imu, self.readings, **options)
        truth = [self.flight.truth(round(1e9 * k / FPS)) for k in range(len(self.frames))]
        return replace(result, truth=np.array(truth))

    def _during(self, seconds=np.inf):
        since_s = self.readings["time_ns"] / 1e9 - self.start_s
        return np.flatnonzero((since_s >= 0) & (since_s < seconds))

    def _redraw(self, change, seconds=1e4):
        """`change(pixels, share)` is given each frame, and how far through the fault that is."""
        first = round(self.start_s * FPS)
        for k, frame in enumerate(self.frames[first : first + round(seconds * FPS)]):
            image = change(frame.pixels, k / (seconds * FPS))
            noisy = (image + self.random.normal(0, 1, image.shape)).clip(0, 255)
            self.frames[first + k] = replace(frame, pixels=noisy.round().astype(np.uint8))

    def _size(self):
        return self.random.uniform(0.8, 1.2) * self.random.choice([-1, 1])

    def none(self):
        pass

    def dark(self):
        self._redraw(lambda pixels, _: 0 * pixels + 4, 2)

    def stuck_image(self):
        last = self.frames[round(self.start_s * FPS)].pixels
        self._redraw(lambda *_: last)

    def leaf(self):
        pattern = self.frames[0].pixels[::-1]
        self._redraw(lambda *_: pattern)

    def passer_by(self, width=0.7, seconds=3):
        """Something close and patterned, `width` views wide, crosses the view."""
        pattern = self.frames[0].pixels[::-1]
        pixels_across = pattern.shape[1]

        def cross(pixels, share):
            columns = np.arange(pixels_across) - round(
                ((1 + width) * share - width) * pixels_across
            )
            hidden = (columns >= 0) & (columns < width * pixels_across)
            return np.where(hidden, pattern[:, columns % pixels_across], pixels)

        self._redraw(cross, seconds)

    def sliding_wall(self):
        self.passer_by(width=2, seconds=4)

    def frozen_imu(self):
        during = self._during(1.5)
        for sensor in ("gyro", "accel"):
            self.readings[sensor][during] = self.readings[sensor][during[0]]

    def frozen_imu_in_the_dark(self):
        self.frozen_imu()
        self.dark()

    def wild_readings(self):
        during = self._during(1)
        self.readings["gyro"][during[0]] = 30 * self._size()
        self.readings["accel"][during[-1]] = 200 * self._size()

    def bias_step(self):
        during, axis = self._during(), self.random.integers(3)
        self.readings["accel"][during, axis] += 0.5 * self._size()
        self.readings["gyro"][during, axis] += 0.02 * self._size()

    def soft_mount(self):
        times = self.readings["time_ns"][:, None] / 1e9
        hertz, phases = self.random.uniform(5, 15, (4, 1, 3)), self.random.uniform(0, 6, (4, 1, 3))
        rocking = np.radians(0.1) * np.sin(2 * np.pi * hertz * times + phases).sum(axis=0)
        self.readings["gyro"] += np.gradient(rocking, times[:, 0], axis=0)
        self.readings["accel"] += np.cross(self.readings["accel"], rocking)

    def gain(self):
        self.readings["accel"] *= 1 + 0.08 * self._size()

    def imu_holes(self):
        bursts = self.readings["time_ns"] // 80_000_000
        self.readings = self.readings[self.random.random(bursts.max() + 9)[bursts] < 0.4]

    def clock_step(self):
        self.readings["time_ns"][self._during()] += round(1e8 * abs(self._size()))

    def frame_jitter(self):
        errors_ns = self.random.normal(0, 4e6, len(self.frames)).clip(-12e6, 12e6)
        pairs = zip(self.frames, errors_ns, strict=True)
        self.frames = [replace(f, time_ns=f.time_ns + round(error)) for f, error in pairs]

    def noise_file_high(self, factor=30):
        names = "noise_density", "random_walk"
        keys = [f"{sensor}_{name}" for sensor in ("gyroscope", "accelerometer") for name in names]
        self.imu = replace(self.imu, **{key: factor * getattr(self.imu, key) for key in keys})

    def noise_file_low(self):
        self.noise_file_high(1 / 30)

    def focal_length(self):
        lens, factor = self.flight.camera.lens, 1 + 0.015 * self._size()
        lens = replace(lens, fx=factor * lens.fx, fy=factor * lens.fy)
        self.flight = _Miscalibrated(replace(self.flight.camera, lens=lens), self.flight.truth)


@dataclass
class _Miscalibrated:
    camera: object
    truth: object


@dataclass
class Errors:
    """Of the metric poses, and as multiples of their published standard deviations."""

    danger_s: float
    """Over 5 degrees off level, or with the last second's move wrong by both 0.3 m and 15%."""
    velocity: np.ndarray
    tilt: np.ndarray
    move: np.ndarray


def errors_of(result):
    metric, poses = result.metric, result.poses
    got = np.array([pose.T_world_cam for pose in poses])
    both = got, result.truth

    def on_camera(T, vectors):
        return np.einsum("nji,nj->ni", T[:, :3, :3], vectors)

    cosines = (got[:, 2, :3] * (UP @ result.truth[:, :3, :3])).sum(axis=1)
    tilts = np.arccos(cosines.clip(-1, 1))
    move, true_move = (on_camera(T[:-FPS], T[FPS:, :3, 3] - T[:-FPS, :3, 3]) for T in both)
    missed, length = np.linalg.norm([move - true_move, true_move], axis=2)
    unbroken = np.convolve(metric, np.ones(FPS + 1), "valid") > FPS
    misleads = metric & (tilts > np.radians(5))
    misleads[FPS:] |= unbroken & (missed > np.maximum(0.3, 0.15 * length))

    velocity = on_camera(got, [pose.linear_velocity for pose in poses])
    velocity -= on_camera(result.truth, np.gradient(result.truth[:, :3, 3], 1 / FPS, axis=0))
    variances = np.array([pose.covariance[::7] for pose in poses])
    speed_variances = [sum(pose.velocity_covariance[::4]) for pose in poses if pose.metric]
    return Errors(
        misleads.sum() / FPS,
        np.linalg.norm(velocity[metric], axis=1) / np.sqrt(speed_variances),
        tilts[metric] / np.sqrt(variances[metric, 3:5].sum(axis=1)),
        missed[unbroken] / np.sqrt(variances[FPS:][unbroken, :3].sum(axis=1)),
    )
