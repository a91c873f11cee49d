"""What a flight asks of a simulated autopilot and its vehicle."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from edge_dso.rotations import Floats

COMPANION_PORT, STATION_PORT = 14540, 14550


class FlightFailed(Exception):
    """With what went wrong, in words."""


class Truth(NamedTuple):
    """North, east and down, from where the vehicle's IMU stood at the start."""

    time_ns: int
    position: Floats
    rotation: Floats

    @property
    def yaw(self) -> float:
        return float(np.arctan2(self.rotation[1, 0], self.rotation[0, 0]))


class World(Protocol):
    imu_lag_s: float
    """Of the autopilot's IMU messages: what `edge-dso calibrate mounting` would find."""

    def now_ns(self) -> int:
        """The simulation's time, which is the only time that the odometry and the link know."""

    def truth(self) -> Truth: ...

    def run_until(self, time_ns: int, meanwhile: Callable[[], object]) -> None: ...
