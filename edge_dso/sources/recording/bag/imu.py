"""A bag's IMU: one topic of sensor_msgs/Imu, two that each hold half of one, or PX4's own."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import islice
from typing import Any

import numpy as np

from edge_dso.errors import InputError
from edge_dso.imu.halves import Half, joined
from edge_dso.imu.readings import READING, Readings, possible
from edge_dso.sources.recording.bag.reader import Bag

_PX4 = "px4_msgs/msg/SensorCombined"
# Microseconds, the gyro, two spans of time, the accelerometer. Releases differ only after these.
_PX4_FIELDS = "Q3fIi3f"
_LATEST_US = 2**63 // 1000
_MESSAGES_SAMPLED = 200
_INERTIAL = re.compile("imu|gyr|accel|inertial", re.IGNORECASE)


def imu_topics(bag: Bag) -> list[str]:
    return list(bag.topics("Imu", _PX4))


def imu_remedy(bag: Bag) -> str:
    """For a bag without such a topic."""
    types = bag.types().items()
    others = [f"{topic} is {kind}" for topic, kind in types if _INERTIAL.search(topic + kind)]
    return (
        f"{', '.join(others) or 'no topic holds any'}, and sensor_msgs/Imu or PX4's "
        "SensorCombined is needed. Record one, or put imu.txt beside the bag, with a line "
        "`seconds wx wy wz ax ay az` for each reading"
    )


def readings_in(bag: Bag, named: list[str]) -> Readings:
    """In order of time. `named` are the IMU topics that the user asked for."""
    imus = _imus(bag)
    usual = [topics for topics in imus if topics[0] not in bag.topics(_PX4)] or imus
    chosen = [topics for topics in imus if set(topics) & set(named)]
    if len(named) == 2 and (pair := _as_pair(bag, named)):
        chosen = [pair]
    chosen = chosen or [topics for topics in usual if len(topics) == 1] or usual
    if len(chosen) > 1:
        listed = ", ".join(" with ".join(topics) for topics in chosen)
        raise InputError(f"{bag.path} has several IMUs ({listed}): pick one with --topic")
    if len(topics := chosen[0]) == 1:
        return _read(bag, topics[0])
    return joined(_half(bag, topics[0], "gyro"), _half(bag, topics[1], "accel"))


def _imus(bag: Bag) -> list[list[str]]:
    """Each as its topic, or as its gyro's and then its accelerometer's."""
    topics = imu_topics(bag)
    if len(topics) == 1:
        return [topics]
    gyros, accels = ([t for t in topics if _lacks(bag, t, other)] for other in ("accel", "gyro"))
    accels = [topic for topic in accels if topic not in gyros]
    pairs = [
        [gyro, max(accels, key=lambda accel: SequenceMatcher(None, gyro, accel).ratio())]
        for gyro in (gyros if accels else [])
    ]
    return pairs + [[topic] for topic in topics if not any(topic in pair for pair in pairs)]


def _as_pair(bag: Bag, topics: list[str]) -> list[str] | None:
    for gyro, accel in (topics, topics[::-1]):
        if _lacks(bag, gyro, "accel") and _lacks(bag, accel, "gyro"):
            return [gyro, accel]
    return None


def _lacks(bag: Bag, topic: str, sensor: str) -> bool:
    first = np.fromiter(islice(_each_reading(bag, topic), _MESSAGES_SAMPLED), READING)
    return not np.nan_to_num(first[sensor]).any()


def _half(bag: Bag, topic: str, sensor: str) -> Half:
    readings = np.fromiter(_each_reading(bag, topic), READING)
    readings["accel" if sensor == "gyro" else "gyro"] = 0  # some drivers leave NaN there
    readings = _usable(readings)
    return Half(f"{topic} in {bag.path}", readings["time_ns"].copy(), readings[sensor].copy())


def _read(bag: Bag, topic: str) -> Readings:
    return _usable(np.fromiter(_each_reading(bag, topic), READING))


def _usable(readings: Readings) -> Readings:
    readings = possible(readings)
    return readings[readings["time_ns"].argsort(kind="stable")]


def _each_reading(bag: Bag, topic: str) -> Iterator[Any]:
    if topic in bag.topics(_PX4):
        for fields in bag.unpacked(topic, _PX4_FIELDS):
            if fields[0] < _LATEST_US:
                yield 1000 * fields[0], fields[1:4], fields[6:9]
        return
    for time_ns, message in bag.messages(topic):
        gyro, accel = message.angular_velocity, message.linear_acceleration
        yield time_ns, (gyro.x, gyro.y, gyro.z), (accel.x, accel.y, accel.z)
