"""One motion, as the camera alone saw it and as the IMU felt it."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge_dso.imu.readings import MOST_READINGS, READING, Readings, possible
from edge_dso.odometry.pose import Pose
from edge_dso.rotations import Floats, from_quaternion

_MEAN_READINGS_A_FRAME = 400  # at most, so that a flood cannot make an examination slow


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
    origin_ns: int
    """The first pose's time."""


class MotionLog:
    """The latest `frames` poses, with the readings that came with them. Adding is cheap."""

    def __init__(self, frames: int) -> None:
        self._poses: deque[tuple[int, int, tuple[float, ...], tuple[float, ...], bool]]
        self._poses = deque(maxlen=frames)
        self._readings: deque[bytes] = deque()
        self._frames, self._spare_bytes = frames, frames * _MEAN_READINGS_A_FRAME * READING.itemsize
        self._breaks = 0
        self._was_metric = False

    def add_readings(self, readings: Readings) -> None:
        if len(readings):
            self._readings.append(readings[-MOST_READINGS:].tobytes())
            self._spare_bytes -= len(self._readings[-1])
        while len(self._readings) > self._frames or self._spare_bytes < 0:
            self._spare_bytes += len(self._readings.popleft())

    def add_pose(self, pose: Pose) -> None:
        self._breaks += pose.metric != self._was_metric
        self._was_metric = pose.metric
        if pose.tracked:
            stretch = self._breaks + pose.resets
            self._poses.append(
                (pose.time_ns, stretch, pose.orientation, pose.position, pose.metric)
            )
        else:
            self.add_break()

    def add_break(self) -> None:
        self._breaks += 1

    def readings(self) -> Readings:
        """Finite, and with rising times."""
        readings = possible(np.frombuffer(b"".join(self._readings), READING))
        return np.asarray(readings[np.unique(readings["time_ns"], return_index=True)[1]])

    def motion(self, *, with_metric: bool = False) -> Motion | None:
        """None while there are no poses or no readings.

        A pose in metres is no witness against the IMU, which had a part in it. It still shows
        where the clocks stood while the two agreed.
        """
        poses = [pose[:4] for pose in self._poses if with_metric or not pose[4]]
        if len(poses) < 2 or len(readings := self.readings()) < 2:
            return None
        times_ns, stretches, orientations, positions = map(np.array, zip(*poses, strict=True))
        return Motion(
            (times_ns - times_ns[0]) / 1e9,
            from_quaternion(orientations),
            positions,
            stretches,
            (readings["time_ns"] - times_ns[0]) / 1e9,
            readings,
            int(times_ns[0]),
        )
