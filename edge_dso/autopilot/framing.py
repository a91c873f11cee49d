"""Messages from a stream of bytes that may be cut or corrupt, and back.

pymavlink's own parser skips as many bytes as a bad frame claims to have, and believes any frame
whose id it does not know. One cut frame then costs the good ones behind it, so frames are found
here and pymavlink only decodes them.
"""

import re
from collections.abc import Collection

from edge_dso.autopilot.dialect import Message, mavlink

_V1, _V2 = 0xFE, 0xFD
_MARKER = re.compile(b"[\xfd\xfe]")
_V1_HEADER, _V2_HEADER, _CHECKSUM, _SIGNATURE = 6, 10, 2, 13
_SIGNED = 1
_FIRST_UNUSED_ID = 65536


class Decoder:
    """Gives the messages whose ids are `wanted`, of MAVLink 1 and 2."""

    def __init__(self, wanted: Collection[int]) -> None:
        self.good_bytes = self.bad_bytes = 0
        self._wanted = wanted
        self._codec = mavlink.MAVLink(None)
        self._buffer = bytearray()
        self._in_step = False  # the last frame ended where the buffer begins

    def decode(self, data: bytes) -> list[Message]:
        messages: list[Message] = []
        buffer = self._buffer
        buffer += data
        while marker := _MARKER.search(buffer):
            self._discard(marker.start())
            if (header := _header(buffer)) is None:
                return messages
            length, message_id = header
            if not self._is_plausible(buffer, message_id):
                self._discard(1)
            elif len(buffer) < length:
                return messages
            elif self._is_whole(buffer, length, message_id):
                if message_id in self._wanted:
                    messages.append(self._codec.decode(buffer[:length]))
                del buffer[:length]
                self.good_bytes += length
                self._in_step = True
            else:
                self._discard(1)
        self._discard(len(buffer))
        return messages

    def _is_plausible(self, buffer: bytearray, message_id: int) -> bool:
        if buffer[0] == _V2 and (buffer[2] & ~_SIGNED or message_id >= _FIRST_UNUSED_ID):
            return False
        return self._in_step or message_id in mavlink.mavlink_map

    def _is_whole(self, buffer: bytearray, length: int, message_id: int) -> bool:
        if (kind := mavlink.mavlink_map.get(message_id)) is None:
            # Another dialect's checksum cannot be tested, but the next frame must follow at once.
            return len(buffer) == length or buffer[length] in (_V1, _V2)
        end = (_V1_HEADER if buffer[0] == _V1 else _V2_HEADER) + buffer[1]
        checksum: int = mavlink.x25crc(buffer[1:end] + bytes([kind.crc_extra])).crc
        return checksum == int.from_bytes(buffer[end : end + _CHECKSUM], "little")

    def _discard(self, count: int) -> None:
        if count:
            del self._buffer[:count]
            self.bad_bytes += count
            self._in_step = False


def _header(buffer: bytearray) -> tuple[int, int] | None:
    """The length and message id of the frame at the start, once its header is there."""
    if buffer[0] == _V1:
        return None if len(buffer) < _V1_HEADER else (_V1_HEADER + buffer[1] + _CHECKSUM, buffer[5])
    if len(buffer) < _V2_HEADER:
        return None
    length = _V2_HEADER + buffer[1] + _CHECKSUM + _SIGNATURE * (buffer[2] & _SIGNED)
    return length, int.from_bytes(buffer[7:_V2_HEADER], "little")


class Encoder:
    """Speaks as the vehicle's visual-inertial odometry."""

    def __init__(self) -> None:
        self._codec = mavlink.MAVLink(None, 1, mavlink.MAV_COMP_ID_VISUAL_INERTIAL_ODOMETRY)

    def encode(self, message: Message, system_id: int) -> bytes:
        self._codec.srcSystem = system_id
        frame = bytes(message.pack(self._codec))
        self._codec.seq = (self._codec.seq + 1) % 256
        return frame
