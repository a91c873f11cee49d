"""An IMU whose readings another process publishes over ZeroMQ, as `imu` messages."""

import time

import numpy as np
import zmq

from edge_dso.imu.inbox import Inbox
from edge_dso.imu.readings import Readings
from edge_dso.stream import wire
from edge_dso.stream.subscriber import subscribe

_MOST_MESSAGES = 1000  # at one call, so that a flood cannot stall a frame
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
        for _ in range(_MOST_MESSAGES):
            try:
                message = self._socket.recv(zmq.NOBLOCK)
            except zmq.Again:
                break
            self._heard_ns = time.monotonic_ns()
            self._complaint = self._take(message)
        return self._inbox.read_until(time_ns)

    def complaint(self) -> str:
        """Why no readings came when last looked for, and the remedy; or nothing."""
        is_silent = time.monotonic_ns() - self._heard_ns > _SILENCE_NS
        return self._silent if is_silent else self._complaint

    def close(self) -> None:
        self._socket.close()

    def _take(self, message: bytes) -> str:
        try:
            readings = wire.decode_imu(message)
        except wire.MalformedMessage as error:
            return f"an `imu` message is malformed ({error}): see docs/protocol.md"
        times_ns, now_ns = readings["time_ns"], self._heard_ns
        if ((times_ns > now_ns + _FUTURE_NS) | (times_ns < now_ns - _PAST_NS)).any():
            return "the `imu` messages are on another clock: stamp CLOCK_MONOTONIC, in nanoseconds"
        is_finite = np.isfinite(np.hstack([readings["gyro"], readings["accel"]])).all(axis=1)
        for reading in readings[is_finite].tolist():
            self._inbox.add(reading)
        return "" if is_finite.all() else "the `imu` messages hold NaN: mend their publisher"
