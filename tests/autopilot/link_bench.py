"""A link and a stand-in autopilot over a real wire, on a clock that the test steps."""

from dataclasses import replace

import numpy as np
import pytest
from stand_in_autopilot import Autopilot

from edge_dso import Pose
from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.autopilot.link import Link
from edge_dso.odometry.pose import Reason, State
from edge_dso.rotations import from_vector, to_quaternion
from edge_dso.sources.simulator import flight_controller

T_CAM_IMU = flight_controller().T_cam_imu
STEP_NS = 5_000_000


def pose_of(time_ns, position=(0, 0, 0), yaw=0.0, roll=0.0, **fields):
    """The camera's pose, when the IMU is at `position` in a world with z up, and faces `yaw`."""
    T_world_imu = np.eye(4)
    T_world_imu[:3, :3] = from_vector((0, 0, yaw)) @ from_vector((np.pi + roll, 0, 0))
    T_world_imu[:3, 3] = position
    T_world_cam = T_world_imu @ np.linalg.inv(T_CAM_IMU)
    x, y, z, w = to_quaternion(T_world_cam[:3, :3])
    covariance = tuple(1e-4 * np.eye(6).ravel())
    still = 0.0, 0.0, 0.0
    motion = tuple(T_world_cam[:3, 3]), (x, y, z, w), still, still, covariance
    pose = Pose(0, time_ns, State.TRACKING, Reason.NONE, 80, 0, *motion, metric=True, levelled=True)
    return replace(pose, **fields)


def yaw_of(odometry):
    w, x, y, z = odometry.q
    return np.arctan2(2 * (x * y + w * z), 1 - 2 * (y * y + z * z))


def place_of(odometry):
    return pytest.approx([odometry.x, odometry.y, odometry.z, yaw_of(odometry)], abs=1e-4)


def believed(messages):
    return [message for message in messages if message.quality >= 0]


class Bench:
    def __init__(self, wire, kind="ArduPilot", is_replay=False, **config):
        self.now_ns, self.wire = 5000 * 10**9, wire
        self.autopilot = Autopilot(wire, kind)
        self.others, self._texts_seen = [], 0
        self.link = Link(
            AutopilotConfig(wire.address, **config),
            reads_imu=True,
            sends_poses=True,
            is_replay=is_replay,
            clock=lambda: self.now_ns,
        )

    def run(self, seconds, **pose):
        """With any keywords, such a pose is told at 25 Hz. Returns the ODOMETRY that came."""
        before = len(self.autopilot.heard)
        for step in range(round(seconds * 1e9 / STEP_NS)):
            self.now_ns += STEP_NS
            if pose and step % 8 == 0:
                taken_ns = self.now_ns - 20_000_000 + pose.get("late_ns", 0)
                fields = {key: value for key, value in pose.items() if key != "late_ns"}
                self.link.tell(pose_of(taken_ns, **fields), T_CAM_IMU, taken_ns)
            for system in (*self.others, self.autopilot):
                system.step()
            self.link.turn()
        return [m for m in self.autopilot.heard[before:] if m.get_type() == "ODOMETRY"]

    def stall(self, seconds):
        """The link's thread does not run, and what the autopilot sends waits in the wire."""
        for _ in range(round(seconds * 1e9 / STEP_NS)):
            self.now_ns += STEP_NS
            self.autopilot.step()

    def texts(self):
        """What the pilot has been told since the last call."""
        messages = self.autopilot.of_type("STATUSTEXT")
        new, self._texts_seen = messages[self._texts_seen :], len(messages)
        return [message.text for message in new]

    def readings(self):
        return self.link.read_until(self.now_ns + 10**12)

    def status(self, key):
        return self.link.status()[key]

    def close(self):
        self.link.close()
        self.wire.close()
