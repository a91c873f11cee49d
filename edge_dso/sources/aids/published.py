"""An aid whose readings another process publishes over ZeroMQ."""

import time
from collections import deque

import zmq

from edge_dso.aids.kinds import PRESSURE, Aid
from edge_dso.aids.samples import MOST_SAMPLES, Batch
from edge_dso.stream.aid_wire import decode_aid
from edge_dso.stream.subscriber import subscribe
from edge_dso.stream.wire import MalformedMessage

_MOST_MESSAGES, _MOST_BYTES = 1000, 16 << 20  # at one call, so that a flood cannot stall a frame
_FUTURE_NS, _PAST_NS = 10**9, 30 * 10**9  # beyond these a stamp is on another clock
_SILENCE_NS = 10**9


class PublishedAid:
    """An `AidSource`. The publisher may start, stop and restart at any time.

    Its silence is a complaint only if it `is_expected`: most IMUs come without these sensors.
    """

    def __init__(self, aid: Aid, endpoint: str, *, is_expected: bool) -> None:
        self._aid, self._topic = aid, f"{aid.name} ".encode()
        self._socket = subscribe(endpoint, self._topic, latest_only=False)
        self._poller = zmq.Poller()
        self._poller.register(self._socket, zmq.POLLIN)
        self._waiting: deque[tuple[int, float]] = deque(maxlen=MOST_SAMPLES)
        self._newest_ns, self._heard_ns = -(2**63), time.monotonic_ns()
        silent = f"no `{aid.name}` messages come from {endpoint}: start their publisher"
        self._complaint = self._silent = silent if is_expected else ""

    def read_until(self, time_ns: int) -> Batch:
        if self._has_message():
            self._take(self._receive())
        taken = []
        while self._waiting and self._waiting[0][0] <= time_ns:
            taken.append(self._waiting.popleft())
        return taken

    def complaint(self) -> str:
        is_silent = time.monotonic_ns() - self._heard_ns > _SILENCE_NS
        return self._silent if is_silent else self._complaint

    def close(self) -> None:
        self._socket.close()

    def _has_message(self) -> bool:
        """Half the cost of a `recv` that finds none."""
        return bool(self._poller.poll(0))

    def _receive(self) -> list[bytes]:
        messages: list[bytes] = []
        received = 0
        while len(messages) < _MOST_MESSAGES and received < _MOST_BYTES:
            messages.append(self._socket.recv(zmq.NOBLOCK))
            received += len(messages[-1])
            if not self._has_message():
                break
        self._heard_ns = time.monotonic_ns()
        return messages

    def _take(self, messages: list[bytes]) -> None:
        """Only as many of the newest readings as the core keeps are decoded."""
        readings: list[tuple[int, float]] = []
        complaint = ""
        for message in reversed(messages):
            try:
                readings[:0] = decode_aid(message, self._topic, MOST_SAMPLES - len(readings))
            except MalformedMessage as error:
                complaint = f"a `{self._aid.name}` message is malformed ({error}): see docs/aids.md"
            if len(readings) == MOST_SAMPLES:
                break
        for time_ns, value in readings:
            complaint = self._add(time_ns, value) or complaint
        self._complaint = complaint

    def _add(self, time_ns: int, value: float) -> str:
        """Returns what is wrong with the reading. A range without an echo is no fault."""
        if not -_PAST_NS <= time_ns - self._heard_ns <= _FUTURE_NS:
            remedy = "stamp CLOCK_MONOTONIC, in nanoseconds"
            return f"the `{self._aid.name}` messages are on another clock: {remedy}"
        if not self._aid.can_read(value):
            words = f"the `pressure` messages hold {value:.6g}: publish pascals, about 100000"
            return words if self._aid is PRESSURE else ""
        if time_ns > self._newest_ns:
            self._newest_ns = time_ns
            self._waiting.append((time_ns, value))
        return ""
