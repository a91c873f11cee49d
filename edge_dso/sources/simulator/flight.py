"""The simulated camera, flown along a path whose truth is known."""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_dso.odometry.frame import Frame
from edge_dso.sources.simulator.sensor import NOMINAL_EXPOSURE_US, Simulator


def look_at(
    position: ArrayLike, target: ArrayLike, down: ArrayLike = (0, 1, 0)
) -> NDArray[np.float64]:
    """T_world_cam of a camera at `position` that faces `target`."""
    forward = np.subtract(target, position, dtype=float)
    right = np.cross(np.asarray(down), forward)
    axes = np.column_stack([right, np.cross(forward, right), forward])
    T_world_cam = np.eye(4)
    T_world_cam[:3] = np.column_stack([axes / np.linalg.norm(axes, axis=0), position])
    return T_world_cam


def circuit(seconds: float) -> NDArray[np.float64]:
    """A ten-second lap of the default hall, rising and falling, looking across its middle."""
    angle = 2 * np.pi * seconds / 10
    position = 2.6 * np.sin(angle), -0.3 - 0.5 * np.sin(2 * angle), -2.2 * np.cos(angle)
    return look_at(position, (-3 * np.sin(angle), 0.5, 3 * np.cos(angle)))


def take_off(seconds: float, standing_s: float = 1.0) -> NDArray[np.float64]:
    """Stands on the hall's floor, climbs 1.7 m in 2.5 s, and goes on round the circuit.

    Its acceleration has no step, so an IMU can ride on it.
    """
    flying_s = seconds - standing_s
    lap_s = _run_up(flying_s - 0.5, 2.5)
    T_world_cam = circuit(lap_s)
    T_world_cam[1, 3] += 1.7 * (1 - _ease(flying_s / 2.5))
    return T_world_cam


def _ease(share: float) -> float:
    """From zero to one, with neither speed nor acceleration at the ends."""
    s = min(max(share, 0), 1)
    return s**3 * (10 - 15 * s + 6 * s**2)


def _run_up(seconds: float, lasting_s: float) -> float:
    """A clock that stands until zero, and eases up to full speed."""
    s = min(max(seconds / lasting_s, 0), 1)
    return lasting_s * s**4 * (2.5 - 3 * s + s**2) + max(seconds - lasting_s, 0)


class SimulatedFlight:
    """A source that renders `path(seconds) -> T_world_cam`, from time zero, as it is read."""

    def __init__(
        self,
        simulator: Simulator,
        path: Callable[[float], NDArray[np.float64]] = circuit,
        *,
        frames: int,
        fps: float = 30.0,
        exposure_us: Callable[[float], float] = lambda seconds: NOMINAL_EXPOSURE_US,
    ) -> None:
        self.camera = simulator.camera
        self.dropped = 0
        self.arrival_ns = 0
        self._simulator, self._path, self._exposure_us = simulator, path, exposure_us
        self._times_ns = (round(1e9 * index / fps) for index in range(frames))

    def read(self) -> Frame | None:
        time_ns = next(self._times_ns, None)
        if time_ns is None:
            return None
        exposure_us = self._exposure_us(time_ns / 1e9)
        pixels = self._simulator.render(self.truth(time_ns), exposure_us)
        self.arrival_ns = time.monotonic_ns()
        return Frame(pixels, time_ns, exposure_us)

    def truth(self, time_ns: int) -> NDArray[np.float64]:
        """T_world_cam at a frame's time, in the scene's world and in metres."""
        return self._path(time_ns / 1e9)

    def close(self) -> None:
        self._times_ns.close()
