"""Messages as bytes: a topic, a space, then the payload. docs/protocol.md gives the layout.

Layouts only ever grow at their end, so decoders pass over whatever they do not know.
"""

import json
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso.odometry.pose import Pose, Reason, State

VERSION = 1
POSE_TOPIC = b"pose "
STATUS_TOPIC = b"status "
POINTS_TOPIC = b"points "
IMU_TOPIC = b"imu "

_POSE = struct.Struct("<5sBBB II Qqq II 3d 4d 3d 3d 36d d")
_VELOCITY_COVARIANCE = struct.Struct("<9d")  # follows the pose: all zero if it has none
_POINTS = struct.Struct("<7sB II Qq I HH")
_POINT = np.dtype([("position", "<f4", 3), ("intensity", "<f4"), ("id", "<u4")])
_IMU = struct.Struct("<4sBx HHH 4x")
_READING = np.dtype([("time_ns", "<i8"), ("gyro", "<f8", 3), ("accel", "<f8", 3)])
_METRIC, _LEVELLED, _KEYFRAME = 1, 2, 4
_STATES = {state.value: state for state in State}
_REASONS = {reason.value: reason for reason in Reason}


class MalformedMessage(ValueError):
    """The bytes are not a message of this or any later version."""


@dataclass(frozen=True, eq=False)
class Points:
    """What the newest keyframe saw when the pose numbered `sequence` was published."""

    stream_id: int
    resets: int
    sequence: int
    time_ns: int
    points: NDArray[np.void]
    """Records of `position` in the world, `intensity` from 0 to 255, and a lasting `id`."""


def encode_pose(pose: Pose, stream_id: int, publish_ns: int) -> bytes:
    message = _POSE.pack(
        POSE_TOPIC,
        VERSION,
        pose.state,
        pose.reason,
        stream_id,
        pose.resets,
        pose.sequence,
        pose.time_ns,
        publish_ns,
        _METRIC * pose.metric | _LEVELLED * pose.levelled | _KEYFRAME * pose.is_keyframe,
        pose.quality,
        *pose.position,
        *pose.orientation,
        *pose.linear_velocity,
        *pose.angular_velocity,
        *pose.covariance,
        pose.exposure_us or 0,
    )
    return message + _VELOCITY_COVARIANCE.pack(*(pose.velocity_covariance or (0,) * 9))


def decode_pose(message: bytes) -> Pose:
    fields = _fields(_POSE, POSE_TOPIC, message)
    state, reason, stream_id, resets, sequence, time_ns, publish_ns, flags, quality = fields[:9]
    numbers = fields[9:]
    has_more = len(message) >= _POSE.size + _VELOCITY_COVARIANCE.size
    more = _VELOCITY_COVARIANCE.unpack_from(message, _POSE.size) if has_more else ()
    return Pose(
        sequence=sequence,
        time_ns=time_ns,
        state=_STATES.get(state, State.LOST),  # a state that we do not know is not to be believed
        reason=_REASONS.get(reason, Reason.NONE),
        quality=quality,
        resets=resets,
        position=numbers[0:3],
        orientation=numbers[3:7],
        linear_velocity=numbers[7:10],
        angular_velocity=numbers[10:13],
        covariance=numbers[13:49],
        exposure_us=numbers[49] or None,
        is_keyframe=bool(flags & _KEYFRAME),
        metric=bool(flags & _METRIC),
        levelled=bool(flags & _LEVELLED),
        publish_ns=publish_ns,
        stream_id=stream_id,
        velocity_covariance=more if any(more) else (),
    )


def encode_status(status: dict[str, Any], stream_id: int, publish_ns: int) -> bytes:
    envelope = {"version": VERSION, "stream_id": stream_id, "publish_ns": publish_ns}
    return STATUS_TOPIC + json.dumps(envelope | status).encode()


def decode_status(message: bytes) -> dict[str, Any]:
    try:
        status = json.loads(message[len(STATUS_TOPIC) :])
    except (ValueError, RecursionError):
        status = None
    if not message.startswith(STATUS_TOPIC) or not isinstance(status, dict):
        raise MalformedMessage("not a status message")
    return status


def encode_points(pose: Pose, points: NDArray[np.void], stream_id: int) -> bytes:
    records = points[["position", "intensity", "id"]].astype(_POINT)
    which = stream_id, pose.resets, pose.sequence, pose.time_ns
    sizes = len(records), _POINTS.size, _POINT.itemsize
    return _POINTS.pack(POINTS_TOPIC, VERSION, *which, *sizes) + records.tobytes()


def decode_points(message: bytes) -> Points:
    fields = _fields(_POINTS, POINTS_TOPIC, message)
    stream_id, resets, sequence, time_ns, count, start, stride = fields
    if start < _POINTS.size or stride < _POINT.itemsize or start + count * stride > len(message):
        raise MalformedMessage("the points do not fit their message")
    records = np.ndarray((count,), _POINT, message, start, (stride,))
    return Points(stream_id, resets, sequence, time_ns, records.copy())


def decode_imu(message: bytes) -> NDArray[np.void]:
    """The one message that comes in: readings of `time_ns`, `gyro` and `accel`."""
    count, start, stride = _fields(_IMU, IMU_TOPIC, message)
    if start < _IMU.size or stride < _READING.itemsize or start + count * stride > len(message):
        raise MalformedMessage("the readings do not fit their message")
    return np.ndarray((count,), _READING, message, start, (stride,)).copy()


def _fields(layout: struct.Struct, topic: bytes, message: bytes) -> tuple[Any, ...]:
    """What follows the topic and the version."""
    if len(message) < layout.size or not message.startswith(topic) or not message[len(topic)]:
        raise MalformedMessage(f"not a {topic.decode()}message")
    return layout.unpack_from(message)[2:]
