"""The receiving end. It does not load the core."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

import zmq

from edge_dso.errors import InputError
from edge_dso.odometry.pose import Pose
from edge_dso.stream import wire
from edge_dso.stream.endpoint import DEFAULT_ENDPOINT, check_endpoint

Message = TypeVar("Message")


class Subscriber:
    """Receives from `edge-dso run`, which may start, stop and restart at any time.

    It gives every pose in order, or with `latest_only` always the newest, as a controller wants.
    Each `receive` gives None after `timeout_s`; without one it waits for ever. Use it from one
    thread at a time.
    """

    def __init__(self, endpoint: str = DEFAULT_ENDPOINT, *, latest_only: bool = False) -> None:
        check_endpoint(endpoint)
        self._endpoint, self._latest_only = endpoint, latest_only
        # A socket for each topic, since ZeroMQ keeps the newest message whatever its topic.
        self._poses = subscribe(endpoint, wire.POSE_TOPIC, latest_only)
        self._statuses = subscribe(endpoint, wire.STATUS_TOPIC, latest_only=True)
        self._points: zmq.Socket[bytes] | None = None

    def receive(self, timeout_s: float | None = None) -> Pose | None:
        """The next pose, tracked or not."""
        return _receive(self._poses, wire.decode_pose, timeout_s)

    def receive_status(self, timeout_s: float | None = None) -> dict[str, Any] | None:
        """The newest status that has not been received yet. There is one a second."""
        return _receive(self._statuses, wire.decode_status, timeout_s)

    def receive_points(self, timeout_s: float | None = None) -> wire.Points | None:
        """The next keyframe's points, if they are published. The first call subscribes to them."""
        if self._points is None:
            self._points = subscribe(self._endpoint, wire.POINTS_TOPIC, self._latest_only)
        return _receive(self._points, wire.decode_points, timeout_s)

    def __iter__(self) -> Iterator[Pose]:
        while pose := self.receive():
            yield pose

    def close(self) -> None:
        for socket in (self._poses, self._statuses, self._points):
            if socket is not None:
                socket.close()

    def __enter__(self) -> "Subscriber":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def subscribe(endpoint: str, topic: bytes, latest_only: bool) -> "zmq.Socket[bytes]":
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.SUB)
    socket.conflate = latest_only
    socket.linger = 0
    # A subscriber sends nothing, so without probes it would never learn that the vehicle rebooted.
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = 2
    socket.subscribe(topic)
    try:
        socket.connect(endpoint)
    except zmq.ZMQError:
        socket.close()
        raise InputError(
            f"cannot connect to {endpoint}: give the publisher's address, as in {DEFAULT_ENDPOINT}"
        ) from None
    return socket


def _receive(
    socket: "zmq.Socket[bytes]", decode: Callable[[bytes], Message], timeout_s: float | None
) -> Message | None:
    deadline = time.monotonic() + (math.inf if timeout_s is None else timeout_s)
    while True:
        left_s = min(max(0, deadline - time.monotonic()), 3600)
        if socket.poll(math.ceil(1000 * left_s)):
            with suppress(wire.MalformedMessage):
                return decode(socket.recv())
        if time.monotonic() >= deadline:
            return None
