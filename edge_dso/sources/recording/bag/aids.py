"""A bag's range finder and barometer: sensor_msgs' Range and FluidPressure, or PX4's own."""

import logging
import re
from collections.abc import Iterator

import numpy as np

from edge_dso.aids.kinds import PRESSURE, RANGE, Aid
from edge_dso.aids.samples import SAMPLE, Samples, usable
from edge_dso.aids.samples_file import pressure_fault
from edge_dso.sources.recording.bag.reader import Bag

_log = logging.getLogger(__name__)

_PX4_RANGE, _PX4_PRESSURE = "px4_msgs/msg/DistanceSensor", "px4_msgs/msg/SensorBaro"
_TYPES = {RANGE: ("Range", _PX4_RANGE), PRESSURE: ("FluidPressure", _PX4_PRESSURE)}
# Microseconds, the device, the least, the most and the range; its quality; its orientation.
_PX4_RANGE_FIELDS = "Q{}xI3f4xb27xB"
_PX4_RANGE_BYTES = 64  # or 8 more, in releases that have a second stamp
_PX4_PRESSURE_FIELDS = "Q8xIf"  # microseconds, the device, pascals
_PX4_DOWNWARD = 25
_LATEST_US = 2**63 // 1000
_SOMETHING_ELSE = {
    RANGE: re.compile(r"(?<![a-z])(front|forward|rear|back|left|right|up|upward|top)(?![a-z])"),
    PRESSURE: re.compile("diff|airspeed|pitot|dynamic"),
}


def aid_topics(bag: Bag, aid: Aid) -> list[str]:
    return list(bag.topics(*_TYPES[aid]))


def samples_in(bag: Bag, aid: Aid, named: list[str]) -> tuple[Samples, str] | None:
    """In order of time, with where they are from. `named` are the topics that were asked for."""
    topics = named or [
        topic
        for topic in aid_topics(bag, aid)
        if "down" in topic.lower() or not _SOMETHING_ELSE[aid].search(topic.lower())
    ]
    topics = [topic for topic in topics if "down" in topic.lower()] or topics
    if len(topics) > 1:
        _log.warning(
            "%s has several %ss (%s), so none is used: pick one with --topic",
            *(bag.path, aid.sensor, ", ".join(topics)),
        )
    if len(topics) != 1:
        return None
    source = f"{topics[0]} in {bag.path}"
    samples = np.fromiter(_each_sample(bag, topics[0], aid), SAMPLE)
    if aid is PRESSURE and (fault := pressure_fault(samples["value"])):
        _log.warning("%s is left out: %s: have its driver publish pascals", source, fault)
        return None
    return usable(samples, aid), source


def _each_sample(bag: Bag, topic: str, aid: Aid) -> Iterator[tuple[int, float]]:
    if topic in bag.topics(_PX4_RANGE, _PX4_PRESSURE):
        first_device = None
        for time_us, device, value in _each_of_px4(bag, topic, aid):
            first_device = device if first_device is None else first_device
            if device == first_device and time_us < _LATEST_US:
                yield 1000 * time_us, value
        return
    for time_ns, message in bag.messages(topic):
        if aid is PRESSURE:
            yield time_ns, message.fluid_pressure
        elif _is_within(message.range, message.min_range, message.max_range):
            yield time_ns, message.range


def _each_of_px4(bag: Bag, topic: str, aid: Aid) -> Iterator[tuple[int, int, float]]:
    if aid is PRESSURE:
        yield from bag.unpacked(topic, _PX4_PRESSURE_FIELDS)
        return
    layout = _PX4_RANGE_FIELDS.format(8 if bag.first_size(topic) > _PX4_RANGE_BYTES else 0)
    for fields in bag.unpacked(topic, layout):
        time_us, device, least, most, metres, quality, orientation = fields
        if orientation == _PX4_DOWNWARD and quality != 0 and _is_within(metres, least, most):
            yield time_us, device, metres


def _is_within(metres: float, least: float, most: float) -> bool:
    """Some drivers leave both limits at zero, and many read a limit when there is no echo."""
    return least < metres < most or least == most == 0
