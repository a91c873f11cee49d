"""What a range finder and a barometer beside the simulated IMU read."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from edge_dso.aids.samples import Samples, as_samples
from edge_dso.imu import Imu
from edge_dso.rotations import Floats
from edge_dso.sources.simulator.imu import UP, flight_controller
from edge_dso.sources.simulator.scene import Scene

_SEA_LEVEL_PA, _AIR_HEIGHT_M, _AIR_EXPONENT = 101325, 44330, 5.255  # the standard atmosphere
_DRAUGHT_S = 3.0
_DOWNWASH_REACH_M = 0.7


@dataclass(frozen=True)
class SimulatedRangeFinder:
    """`imu` gives the mounting and the clock. `position` and `direction` are on its axes."""

    imu: Imu = field(default_factory=flight_controller)
    position: tuple[float, float, float] = (0.0, 0.0, 0.0)
    direction: tuple[float, float, float] = (0.0, 0.0, 1.0)
    rate_hz: float = 20.0
    delay_s: float = 0.025
    """By how much the stamps are late."""
    noise_m: float = 0.01
    noise_share: float = 0.003
    step_m: float = 0.01
    wild_share: float = 0.02
    """Of the readings, which are far too short."""
    limits_m: tuple[float, float] = (0.2, 20.0)
    """Beyond these there is no reading."""
    fault: Callable[[float, float], float] = lambda seconds, metres: metres
    """What it sees in place of the true range: feet, a dirty window, a slung load, or NaN."""
    seed: int = 0

    def readings(
        self, path: Callable[[float], Floats], seconds: float, scene: Scene | None = None
    ) -> Samples:
        """Along `path(seconds) -> T_world_cam`, by default in the hall."""
        random, scene = np.random.default_rng([self.seed, 1]), scene or Scene()
        times = _times(random, self.rate_hz, seconds)
        metres = np.array([self.fault(time, self._true(path(time), scene)) for time in times])
        metres += random.standard_normal(len(times)) * (self.noise_m + self.noise_share * metres)
        is_wild = random.random(len(times)) < self.wild_share
        metres *= np.where(is_wild, random.uniform(0.1, 0.8, len(times)), 1)
        if self.step_m:
            metres = self.step_m * np.rint(metres / self.step_m)
        least, most = self.limits_m
        return _stamped(times + self.delay_s, metres, self.imu)[(metres > least) & (metres < most)]

    def _true(self, T_world_cam: Floats, scene: Scene) -> float:
        T_world_imu = T_world_cam @ self.imu.T_cam_imu
        origin = T_world_imu[:3] @ (*self.position, 1)
        return scene.distance(origin, T_world_imu[:3, :3] @ self.direction)


@dataclass(frozen=True)
class SimulatedBarometer:
    """It is at `imu`, and on its clock. Its errors are given as heights."""

    imu: Imu = field(default_factory=flight_controller)
    rate_hz: float = 10.0
    delay_s: float = 0.05
    """By how much the stamps are late."""
    altitude_m: float = 300.0
    """Of the scene's origin."""
    gain: float = 1.0
    """Air that is 3 K colder than the standard gives 1.01."""
    noise_m: float = 0.1
    draught_m: float = 0.12
    """The deviation of an error that lasts a few seconds."""
    drift_m: float = 0.02
    """The offset's walk in one second."""
    downwash_m: float = 0.8
    """How much too low it reads at the ground, while the vehicle moves."""
    fault: Callable[[float, float], float] = lambda seconds, pascals: pascals
    """What it feels in place of the true pressure: a slammed door, a gust, or NaN."""
    seed: int = 0

    def readings(
        self, path: Callable[[float], Floats], seconds: float, scene: Scene | None = None
    ) -> Samples:
        """Along `path(seconds) -> T_world_cam`, by default in the hall."""
        random, scene = np.random.default_rng([self.seed, 2]), scene or Scene()
        times = _times(random, self.rate_hz, seconds)
        places = np.array([(path(time) @ self.imu.T_cam_imu)[:3, 3] for time in times])
        heights = self.gain * places @ UP + self._errors(random, len(times))
        heights += self.altitude_m - self._downwash(places, scene)
        pascals = _SEA_LEVEL_PA * (1 - heights / _AIR_HEIGHT_M) ** _AIR_EXPONENT
        pascals = np.array(list(map(self.fault, times, pascals)))
        return _stamped(times + self.delay_s, pascals, self.imu)[np.isfinite(pascals)]

    def _errors(self, random: np.random.Generator, count: int) -> Floats:
        white, steps, draught = random.standard_normal((3, count))
        kept = np.exp(-1 / (self.rate_hz * _DRAUGHT_S))
        for k in range(1, count):
            draught[k] = kept * draught[k - 1] + np.sqrt(1 - kept**2) * draught[k]
        drift = steps.cumsum() / np.sqrt(self.rate_hz)
        errors: Floats = self.noise_m * white + self.draught_m * draught + self.drift_m * drift
        return errors

    def _downwash(self, places: Floats, scene: Scene) -> Floats:
        clearances = np.array([scene.distance(place, np.negative(UP)) for place in places])
        is_moving = np.linalg.norm(np.diff(places, axis=0, prepend=places[:1]), axis=1) > 1e-6
        nearness: Floats = (1 - clearances / _DOWNWASH_REACH_M).clip(0, 1) * is_moving
        return self.downwash_m * nearness


def _times(random: np.random.Generator, rate_hz: float, seconds: float) -> Floats:
    return np.arange(0, seconds, 1 / rate_hz, dtype=float) + random.uniform(0, 1 / rate_hz)


def _stamped(times: Floats, values: Floats, imu: Imu) -> Samples:
    return as_samples(np.rint(1e9 * (times + imu.time_offset_s)), values)
