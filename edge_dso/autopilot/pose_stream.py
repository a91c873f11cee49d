"""Which poses the autopilot may believe, and the ODOMETRY message for each."""

import math
from typing import NamedTuple

import numpy as np

from edge_dso.autopilot.anchor import Anchor
from edge_dso.autopilot.body import Body, body_of
from edge_dso.autopilot.causes import ImuCondition, cause_of
from edge_dso.autopilot.dialect import SECOND_NS, Message, mavlink
from edge_dso.autopilot.vehicle import Vehicle
from edge_dso.autopilot.withheld import Withheld
from edge_dso.odometry.pose import Pose, State
from edge_dso.rotations import Floats, to_quaternion

_OLDEST_NS = SECOND_NS // 2  # ArduPilot would take an older one to be of this age
_NEWEST_NS = SECOND_NS // 50  # a stamp in the future makes PX4 ignore all until then
_COASTING_DEVIATION_M = 0.25
_UPPER_TRIANGLE = np.triu_indices(6)
_UNKNOWN_COVARIANCE = [math.nan] * 21
_FAILED, _WORST = -1, 1  # qualities. Zero means unknown


class Estimate(NamedTuple):
    pose: Pose
    T_cam_imu: Floats
    taken_ns: int
    """The frame's time on the link's clock, which for a recording is not the pose's own."""
    imu: ImuCondition


class PoseStream:
    def __init__(self, *, as_ned: bool, is_replay: bool) -> None:
        self.withheld: Withheld | None = Withheld("no pose yet", "there is no pose yet")
        """Why the last pose was not sent to be believed, unless it was."""
        self._as_ned = as_ned
        self._anchor = Anchor(is_replay=is_replay)
        self._stamp_us = -1

    @property
    def restarts(self) -> int:
        return self._anchor.count

    def message(self, estimate: Estimate, vehicle: Vehicle | None, now_ns: int) -> Message | None:
        stamp_us, age_ns = estimate.pose.time_ns // 1000, now_ns - estimate.taken_ns
        if stamp_us <= self._stamp_us or age_ns < -_NEWEST_NS:
            words = "the frame's time is in the future, or not after the last one's"
            self.withheld = Withheld("bad frame time", words)
            return None
        if age_ns > _OLDEST_NS:
            self.withheld = Withheld(
                "poses come late", f"the pose is {age_ns / SECOND_NS:.1f} s old"
            )
            return None
        self._stamp_us = stamp_us
        try:
            body = self._placed(estimate, vehicle)
        except Withheld as why:
            self.withheld = why.with_traceback(None)
            # ArduPilot then knows that we are alive. PX4 would fuse it, whatever its quality.
            return self._failure(stamp_us) if vehicle and vehicle.is_ardupilot else None
        self.withheld = None
        as_ned = self._as_ned and vehicle and vehicle.is_px4
        return mavlink.MAVLink_odometry_message(
            stamp_us,
            mavlink.MAV_FRAME_LOCAL_NED if as_ned else mavlink.MAV_FRAME_LOCAL_FRD,
            mavlink.MAV_FRAME_BODY_FRD,
            *body.position.tolist(),
            to_quaternion(body.rotation)[[3, 0, 1, 2]].tolist(),  # MAVLink has w first
            *body.velocity.tolist(),
            *body.rates.tolist(),
            body.covariance[_UPPER_TRIANGLE].tolist(),
            _twist_covariance(body),
            self._anchor.count % 256,
            mavlink.MAV_ESTIMATOR_TYPE_VIO,
            max(estimate.pose.quality, _WORST),
        )

    def _placed(self, estimate: Estimate, vehicle: Vehicle | None) -> Body:
        pose = estimate.pose
        if not (pose.metric and pose.levelled and pose.state in (State.TRACKING, State.COASTING)):
            self._anchor.release()
            words = "the pose is not in metres" if pose.tracked else "there is no pose"
            raise Withheld(cause_of(pose, estimate.imu), words)
        with np.errstate(all="ignore"):
            body = body_of(pose, estimate.T_cam_imu)
            if not body.is_finite():
                raise Withheld("estimate is broken", "the pose is not finite")
        if pose.state is State.COASTING and body.deviation_m > _COASTING_DEVIATION_M:
            words = "the IMU alone has carried the pose for too long"
            raise Withheld(cause_of(pose, estimate.imu), words)
        return self._anchor.place(body, estimate.taken_ns, pose.resets, vehicle)

    def _failure(self, stamp_us: int) -> Message:
        """Holds no position or velocity, which no setting of VISO_QUAL_MIN could then let in."""
        nothing = (math.nan,) * 3
        return mavlink.MAVLink_odometry_message(
            stamp_us,
            mavlink.MAV_FRAME_LOCAL_FRD,
            mavlink.MAV_FRAME_BODY_FRD,
            *nothing,
            [1, 0, 0, 0],
            *nothing,
            *nothing,
            _UNKNOWN_COVARIANCE,
            _UNKNOWN_COVARIANCE,
            self._anchor.count % 256,
            mavlink.MAV_ESTIMATOR_TYPE_VIO,
            _FAILED,
        )


def _twist_covariance(body: Body) -> list[float]:
    """Of the velocity, and then of the rates, whose variances are not known."""
    if body.velocity_covariance is None:
        return _UNKNOWN_COVARIANCE
    twist = np.diag([0, 0, 0, math.nan, math.nan, math.nan])
    twist[:3, :3] = body.velocity_covariance
    return list(twist[_UPPER_TRIANGLE].tolist())
