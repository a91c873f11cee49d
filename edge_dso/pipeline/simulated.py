"""The simulator's IMU, as the demo and the benchmark feed it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edge_dso.imu import RecordedReadings
from edge_dso.pipeline.imu_feed import ImuFeed
from edge_dso.sources.simulator import SimulatedImu


def simulated_feed(path: Callable[[float], NDArray[np.float64]], seconds: float) -> ImuFeed:
    simulated = SimulatedImu()
    return ImuFeed(simulated.imu, RecordedReadings(simulated.readings(path, seconds)))
