"""The mounting step: the camera alone tracks the turns, and the gyro's are laid over them."""

import math

import numpy as np

from edge_dso.calibrate.mounting.fit import TURN_MORE, Mounting, Unusable, fit_mounting
from edge_dso.calibrate.mounting.lever_arm import in_words
from edge_dso.calibrate.mounting.rig import Rig
from edge_dso.calibrate.mounting.turn_tracker import TurnTracker
from edge_dso.calibrate.panels import Panel, Plot
from edge_dso.calibrate.step import Refusal, Result
from edge_dso.diagnosis.accelerometer_signs import reversed_axes
from edge_dso.diagnosis.clocks import OffsetHistory
from edge_dso.diagnosis.faults import reversed_accelerometer
from edge_dso.diagnosis.hand_eye import Turns, any_rotation
from edge_dso.diagnosis.motion import Motion, MotionLog
from edge_dso.imu import Imu
from edge_dso.imu.mounting_file import write_mounting
from edge_dso.imu.plausibility import clocks_apart, fault_in
from edge_dso.odometry.frame import Frame
from edge_dso.odometry.odometry import Odometry
from edge_dso.odometry.pose import Pose, Reason
from edge_dso.rotations import Floats, from_quaternion, to_vector

_MOST_FRAMES = 6000
_AHEAD_NS, _PATIENCE_NS = 10**9, 8 * 10**9
_ENOUGH_EACH_WAY = math.radians(120)
_SLOWEST_TURN = math.radians(5)  # a second: the tracker's jitter must not count
_GOOD_DEG, _USABLE_DEG = 0.3, 1.5
_GOOD_S, _USABLE_S = 0.001, 0.005
_HINTS = ("nod it up and down", "turn it left and right", "roll it from side to side")
_DIRECTIONS = ("right", "left"), ("down", "up"), ("forward", "back")


class MountingStep:
    def __init__(self, rig: Rig, shape: tuple[int, ...]) -> None:
        camera = rig.camera
        if shape != (camera.height, camera.width):
            camera = camera.scaled_to(shape[1], shape[0])
        self.progress, self.status, self.hint = 0.0, "", ""
        self._rig, self._lens = rig, camera.lens
        self._odometry = Odometry(camera, threads=2 if rig.complaint else 1)
        self._turn_tracker = TurnTracker(camera)
        self._mapped, self._unmapped = MotionLog(_MOST_FRAMES), MotionLog(_MOST_FRAMES)
        self._turned = np.zeros((2, 3))  # one way and the other, about each of the camera's axes
        self._frames = self._readings = self._first_ns = 0
        self._last: Pose | None = None

    def add(self, frame: Frame) -> None:
        if self._frames == _MOST_FRAMES:
            return
        self._first_ns = self._first_ns if self._frames else frame.time_ns
        readings = self._rig.imu.read_until(frame.time_ns + _AHEAD_NS)
        self._readings += len(readings)
        if (
            self._rig.complaint
            and not self._readings
            and frame.time_ns > self._first_ns + _PATIENCE_NS
        ):
            raise self._silence()
        pose = self._odometry.process(frame.pixels, frame.time_ns, frame.exposure_us)
        self._mapped.add_readings(readings)
        self._mapped.add_pose(pose)
        self._unmapped.add_readings(readings)
        if not pose.tracked:
            pose = self._turn_tracker.track(frame.pixels, pose)
            self._unmapped.add_pose(pose)
        else:
            self._unmapped.add_break()
        self._frames += 1
        self._advise(pose)

    def finish(self) -> Result:
        self._odometry.close()
        self._check_readings()
        self._check_clocks()
        mounting = self._best_mounting()
        degrees, offset_s = mounting.rotation_deviation_deg, mounting.offset_deviation_s
        evidence = f"the rotation is sure to {degrees:.2f} degrees"
        evidence += f" and the time to {1000 * offset_s:.2f} ms"
        if not (degrees <= _USABLE_DEG and offset_s <= _USABLE_S):
            raise Refusal(f"there was too little motion, so that {evidence} only", TURN_MORE)
        imu = Imu(self._T_cam_imu(mounting), mounting.offset_s)
        is_good = degrees <= _GOOD_DEG and offset_s <= _GOOD_S
        return Result(
            is_good,
            f"{evidence}, with each eighth of the motion left out in turn",
            self._notes(imu) + [f"For a better result, {TURN_MORE}."] * (not is_good),
            lambda path: write_mounting(path, imu, self._lens),
            _panels(mounting),
        )

    def _advise(self, pose: Pose) -> None:
        last, self._last = self._last, pose
        if self._readings and last and last.tracked and pose.tracked:
            turn = to_vector(
                from_quaternion(last.orientation).T @ from_quaternion(pose.orientation)
            )
            turn[abs(turn) < _SLOWEST_TURN * (pose.time_ns - last.time_ns) / 1e9] = 0
            self._turned += np.maximum(0, [turn, -turn]) * (abs(turn).max() < 0.5)
        shares = np.minimum(1, self._turned.min(axis=0) / _ENOUGH_EACH_WAY)
        self.progress = float(shares.mean())
        self.status = "nod {:.0%}, turn {:.0%}, roll {:.0%}".format(*shares)
        if not self._readings:
            self.hint = "waiting for the IMU"
        elif pose.reason is Reason.NO_TEXTURE and not pose.tracked:
            self.hint = "face a well-lit scene with more detail"
        else:
            self.hint = _HINTS[int((shares < 1).argmax())]

    def _check_readings(self) -> None:
        readings = self._mapped.readings()
        if not len(readings):
            raise self._silence()
        if words := fault_in(readings):
            raise Unusable(words)
        span_ns = readings["time_ns"][0], readings["time_ns"][-1]
        if span_ns[1] < self._first_ns:
            raise Unusable(clocks_apart(span_ns, self._first_ns))

    def _check_clocks(self) -> None:
        """More motion would not help where no one offset fits."""
        offsets = OffsetHistory(any_rotation, 0)
        if motion := self._mapped.motion():
            offsets.add(motion)
        if words := offsets.change():
            raise Unusable(words)

    def _best_mounting(self) -> Mounting:
        """From the poses with a map or from those without, whichever give the surer result."""
        mountings, refusals = [], []
        for log in (self._mapped, self._unmapped):
            if motion := log.motion():
                try:
                    mountings.append(self._mounting(motion, has_map=log is self._mapped))
                except Refusal as refusal:
                    refusals.append((len(motion.pose_times), refusal))
        if not mountings and not refusals:
            raise Refusal("the camera's turns cannot be followed", "face a lit scene with detail")
        _, weightiest = max(refusals, key=lambda each: each[0], default=(0, None))
        if weightiest and (not mountings or isinstance(weightiest, Unusable)):
            raise weightiest
        return min(mountings, key=lambda mounting: mounting.rotation_deviation_deg)

    def _mounting(self, motion: Motion, has_map: bool) -> Mounting:
        mounting = fit_mounting(Turns(motion), ignores_travel=not has_map)
        if has_map and (
            axes := reversed_axes(motion, self._T_cam_imu(mounting), mounting.offset_s)
        ):
            raise Unusable(reversed_accelerometer(axes))
        return mounting

    def _T_cam_imu(self, mounting: Mounting) -> Floats:
        T_cam_imu = np.eye(4)
        T_cam_imu[:3, :3], T_cam_imu[:3, 3] = mounting.rotation, self._rig.lever_arm or 0
        return T_cam_imu

    def _notes(self, imu: Imu) -> list[str]:
        place = (
            f"It sits {in_words(self._rig.lever_arm)}."
            if self._rig.lever_arm
            else "It is taken to sit at the lens. If it is over 5 cm away, give --lever-arm."
        )
        side = "ahead of" if imu.time_offset_s > 0 else "behind"
        clock = f"Its clock is {abs(1000 * imu.time_offset_s):.1f} ms {side} the camera's."
        return [_axes_in_words(imu.T_cam_imu[:3, :3]), place, clock]

    def _silence(self) -> Refusal:
        complaint = self._rig.complaint() if self._rig.complaint else ""
        return Unusable(
            complaint or "the IMU has no readings for the frames' times: stamp both by one clock"
        )


def _axes_in_words(rotation: Floats) -> str:
    """So that the builder can hold the result against the vehicle."""
    rows = abs(rotation).argmax(axis=0)
    names = [_DIRECTIONS[row][int(rotation[row, axis] < 0)] for axis, row in enumerate(rows)]
    degrees = np.degrees(np.arccos(abs(rotation).max(axis=0).clip(0, 1))).max()
    return (
        "As the camera looks, the IMU's x axis points {}, y {} and z {}, ".format(*names)
        + f"each to within {degrees:.1f} degrees."
    )


def _panels(mounting: Mounting) -> list[Panel]:
    rates, errors = (
        np.degrees(np.linalg.norm(each, axis=1))
        for each in (mounting.camera_rates, mounting.residuals)
    )
    nod, turn, _ = np.degrees(mounting.camera_rates).T
    return [
        Plot("Rate of turn", "seconds", "degrees a second", mounting.times, rates, joined=True),
        Plot("Camera less gyro", "seconds", "degrees a second", mounting.times, errors),
        Plot("Coverage", "turning, degrees a second", "nodding, degrees a second", turn, nod),
    ]
