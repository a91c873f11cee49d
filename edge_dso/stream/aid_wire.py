"""The `range` and `pressure` messages, which come in. docs/aids.md gives the layout."""

import struct

from edge_dso.stream.wire import MalformedMessage

_HEADER = struct.Struct("<Bx HHH")  # after the topic: version, count, start and stride
_READING = struct.Struct("<qd")


def decode_aid(message: bytes, topic: bytes, most: int) -> list[tuple[int, float]]:
    """The last `most` readings, each as its time in nanoseconds and its value."""
    end = len(topic) + _HEADER.size
    if len(message) < end or not message.startswith(topic) or not message[len(topic)]:
        raise MalformedMessage(f"not a {topic.decode()}message")
    _, count, start, stride = _HEADER.unpack_from(message, len(topic))
    if start < end or stride < _READING.size or start + count * stride > len(message):
        raise MalformedMessage("the readings do not fit their message")
    offsets = range(start, start + count * stride, stride)[-most:]
    return [_READING.unpack_from(message, offset) for offset in offsets]
