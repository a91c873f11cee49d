"""Reads parameters one at a time: ArduPilot's queue is short, and its whole list slows its IMU."""

import math
import struct
from collections import deque
from collections.abc import Sequence

from edge_dso.autopilot.dialect import SECOND_NS, Message, Send, mavlink

_TRIES = 3  # a parameter that the firmware lacks gets no answer
_PATIENCE_NS = SECOND_NS // 20
_PAYLOAD_AT = {0xFE: 6, 0xFD: 10}


class ParameterReader:
    def __init__(self, system_id: int, is_px4: bool, names: Sequence[str]) -> None:
        self.values: dict[str, float] = {}
        """Those of an integer type are ints."""
        self.is_done = False
        """Each has been asked for, as often as is worth while."""
        self._system_id, self._is_px4, self._names = system_id, is_px4, names
        self._to_ask = deque(list(names) * _TRIES)
        self._asked: tuple[str, int] | None = None

    def ask(self, send: Send, now_ns: int) -> None:
        """Call this many times a second."""
        if self._asked:
            name, asked_ns = self._asked
            if name not in self.values and now_ns - asked_ns < _PATIENCE_NS:
                return
        self._asked = None
        self.is_done |= not self._to_ask
        if not (self._to_ask or self.values):  # it may be booting, or its RX not yet wired
            self._to_ask.extend(list(self._names) * _TRIES)
        while self._to_ask and self._asked is None:
            if (name := self._to_ask.popleft()) not in self.values:
                self._asked = name, now_ns
                target = self._system_id, mavlink.MAV_COMP_ID_AUTOPILOT1
                send(mavlink.MAVLink_param_request_read_message(*target, name.encode(), -1))

    def receive(self, message: Message) -> None:
        """PX4 puts an integer's bytes where the float's would be. ArduPilot converts it."""
        if (name := message.param_id) not in self._names:
            return
        if self._is_px4 and message.param_type == mavlink.MAV_PARAM_TYPE_INT32:
            frame = message.get_msgbuf()
            self.values[name] = struct.unpack_from("<i", frame, _PAYLOAD_AT[frame[0]])[0]
        elif math.isfinite(value := message.param_value):
            is_real = message.param_type >= mavlink.MAV_PARAM_TYPE_REAL32
            self.values[name] = float(f"{value:.7g}") if is_real else round(value)
