"""One motion, as the camera alone saw it and as the IMU felt it."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge_dso.imu.readings import READING, Readings, possible
from edge_dso.odometry.pose import Pose
from edge_dso.rotations import Floats, from_quaternion

_MOST_READINGS_A_FRAME = 4096


@dataclass(frozen=True, eq=False)
class Motion:
    """Times are seconds from the first pose, each by its own sensor's clock."""

    pose_times: Floats
    rotations: Floats
    positions: Floats
    stretches: NDArray[np.int64]
    """The same number for poses that were tracked in one map without a break."""
    reading_times: Floats
    readings: Readings


class MotionLog:
    """The latest `frames` poses, with the readings that came with them. Adding is cheap."""

    def __init__(self, frames: int) -> None:
        self._poses: deque[tuple[int, int, tuple[float, ...], tuple[float, ...]]]
        self._poses = deque(maxlen=frames)
        self._readings: deque[bytes] = deque(maxlen=frames)
        self._breaks = 0

    def add_readings(self, readings: Readings) -> None:
        if len(readings):
            self._readings.append(readings[-_MOST_READINGS_A_FRAME:].tobytes())

    def add_pose(self, pose: Pose) -> None:
        """A pose that the IMU had a part in is no witness against it, and is left out."""
        if pose.tracked and not pose.metric:
            stretch = self._breaks + pose.resets
            self._poses.append((pose.time_ns, stretch, pose.orientation, pose.position))
        else:
            self.add_break()

    def add_break(self) -> None:
        self._breaks += 1

    def readings(self) -> Readings:
        """Finite, and with rising times."""
        readings = possible(np.frombuffer(b"".join(self._readings), READING))
        return np.asarray(readings[np.unique(readings["time_ns"], return_index=True)[1]])

    def motion(self) -> Motion | None:
        """None while there are no poses or no readings."""
        if len(self._poses) < 2 or len(readings := self.readings()) < 2:
            return None
        times_ns, stretches, orientations, positions = map(np.array, zip(*self._poses, strict=True))
        return Motion(
            (times_ns - times_ns[0]) / 1e9,
            from_quaternion(orientations),
            positions,
            stretches,
            (readings["time_ns"] - times_ns[0]) / 1e9,
            readings,
        )
