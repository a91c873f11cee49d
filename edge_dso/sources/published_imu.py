"""An IMU whose readings another process publishes over ZeroMQ, as `imu` messages."""

import time
from collections import deque

import numpy as np
import zmq

from edge_dso.imu.inbox import Inbox
from edge_dso.imu.readings import MOST_READINGS, READING, Readings
from edge_dso.stream import wire
from edge_dso.stream.subscriber import subscribe

_MOST_MESSAGES = 1000  # at one call, so that a flood cannot stall a frame
_MOST_BYTES = 64 << 20  # likewise
_KEPT_BYTES = 1 << 20  # of the newest, which is room for more than the core keeps
_FLOOD = f"over {MOST_READINGS} `imu` readings come for one frame: publish fewer, by averaging"
_NONE = np.empty(0, READING)
_FUTURE_NS, _PAST_NS = 10**9, 30 * 10**9  # beyond these a stamp is on another clock
_SILENCE_NS = 10**9


class PublishedImu:
    """An `ImuSource`. The publisher may start, stop and restart at any time."""

    def __init__(self, endpoint: str) -> None:
        self._socket = subscribe(endpoint, wire.IMU_TOPIC, latest_only=False)
        self._inbox = Inbox()
        self._silent = f"no `imu` messages come from {endpoint}: start their publisher"
        self._complaint, self._heard_ns = self._silent, time.monotonic_ns()

    def read_until(self, time_ns: int) -> Readings:
        batches: list[Readings] = []
        room = MOST_READINGS
        for message in reversed(self._receive()):
            readings, complaint = self._checked(message, room)
            self._complaint = self._complaint if batches else complaint
            batches.append(readings)
            if not (room := room - len(readings)):
                self._complaint = _FLOOD
                break
        for readings in reversed(batches):
            for reading in readings.tolist():
                self._inbox.add(reading)
        return self._inbox.read_until(time_ns)

    def complaint(self) -> str:
        """Why no readings came when last looked for, and the remedy; or nothing."""
        is_silent = time.monotonic_ns() - self._heard_ns > _SILENCE_NS
        return self._silent if is_silent else self._complaint

    def close(self) -> None:
        self._socket.close()

    def _receive(self) -> deque[bytes]:
        """The newest of the messages that wait."""
        messages: deque[bytes] = deque()
        received = kept = 0
        for _ in range(_MOST_MESSAGES):
            try:
                messages.append(self._socket.recv(zmq.NOBLOCK))
            except zmq.Again:
                break
            self._heard_ns = time.monotonic_ns()
            received, kept = received + len(messages[-1]), kept + len(messages[-1])
            while kept - len(messages[0]) > _KEPT_BYTES:
                kept -= len(messages.popleft())
            if received > _MOST_BYTES:
                break
        return messages

    def _checked(self, message: bytes, most: int) -> tuple[Readings, str]:
        """The newest readings that can be used, and what is wrong with the others."""
        try:
            readings = wire.decode_imu(message)[-most:]
        except wire.MalformedMessage as error:
            return _NONE, f"an `imu` message is malformed ({error}): see docs/protocol.md"
        times_ns, now_ns = readings["time_ns"], self._heard_ns
        if ((times_ns > now_ns + _FUTURE_NS) | (times_ns < now_ns - _PAST_NS)).any():
            remedy = "stamp CLOCK_MONOTONIC, in nanoseconds"
            return _NONE, f"the `imu` messages are on another clock: {remedy}"
        is_finite = np.isfinite(np.hstack([readings["gyro"], readings["accel"]])).all(axis=1)
        if is_finite.all():
            return readings, ""
        return readings[is_finite], "the `imu` messages hold NaN: mend their publisher"
