"""What is wrong with a pose, in the few words that a pilot can take in."""

from enum import Enum
from typing import NamedTuple

from edge_dso.imu import ImuState
from edge_dso.odometry.pose import Pose, Reason, State

_WEAK_QUALITY = 20
_BRIEF: dict[str, str] = {
    Reason.NO_TEXTURE.name: "image dark or blank",
    Reason.NO_PARALLAX.name: "no depth seen yet",
    Reason.NO_MATCH.name: "image does not match",
    Reason.IMPLAUSIBLE.name: "estimate jumped",
    Reason.FROZEN.name: "camera frozen",
    Reason.ASSUMED_DEPTH.name: "depth guessed in a turn",
    Reason.BAD_TIME.name: "bad frame time",
    Reason.ILL_CONSTRAINED.name: "edges all run one way",
    ImuState.NO_READINGS.name: "no IMU readings",
    ImuState.NEEDS_MAP.name: "no map yet",
    ImuState.NEEDS_ACCELERATION.name: "no scale yet, accelerate",
    ImuState.DISAGREES.name: "IMU and camera disagree",
}
# The filter allows for the other faults.
_FAULTS = {
    "dead_gyro": "gyro is stuck",
    "dead_accelerometer": "accelerometer is stuck",
    "stuck_image": "image is stuck",
    "moving_scene": "the scene is moving",
}


class ImuCondition(NamedTuple):
    state: ImuState = ImuState.READY
    faults: tuple[str, ...] = ()
    """Those of now, by name."""


def cause_of(pose: Pose, imu: ImuCondition) -> str:
    """The first thing to mend, of a pose that is weak or not to be believed."""
    if fault := _fault_of(imu):
        return fault
    if imu.state in (ImuState.NO_READINGS, ImuState.DISAGREES):
        return _brief(imu.state)
    if pose.reason is not Reason.NONE:
        return _brief(pose.reason)
    if imu.state is not ImuState.READY:
        return _brief(imu.state)
    return "poor tracking" if pose.metric else "scale is unsure"


def weakness_of(pose: Pose, imu: ImuCondition) -> str:
    """Of a pose that is believed: why the next ones may not be, or nothing."""
    is_sound = pose.state is State.TRACKING and pose.reason is Reason.NONE
    return _fault_of(imu) if is_sound and pose.quality >= _WEAK_QUALITY else cause_of(pose, imu)


def _fault_of(imu: ImuCondition) -> str:
    return next((_FAULTS[name] for name in imu.faults if name in _FAULTS), "")


def _brief(cause: Enum) -> str:
    return _BRIEF.get(cause.name) or cause.name.lower().replace("_", " ")
