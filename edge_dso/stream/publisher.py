"""The sending end. It never waits for a subscriber, and holds a bounded backlog for each."""

import errno
import os
import socket
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import zmq
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.odometry.pose import Pose
from edge_dso.stream import wire
from edge_dso.stream.endpoint import check_endpoint

_BACKLOG_MESSAGES = 1000
_LINGER_MS = 1000  # for the last poses to leave, without a stalled subscriber holding up the exit
_JOINING_S = 0.5  # a waiting subscriber tries again every 100 to 200 ms
_LONGEST_SUBSCRIPTION_BYTES = 4096
_IN_USE = "it is in use. Stop the other program (the edge-dso service?), or choose another endpoint"
_NO_SUCH_ADDRESS = errno.ENODEV, errno.EADDRNOTAVAIL


class AddressAbsent(InputError):
    """The machine has no such address or interface, though its network may yet bring one."""


class Publisher:
    """A bound PUB socket, which several threads may send on. None takes any free loopback port."""

    def __init__(self, endpoint: str | None) -> None:
        if endpoint is not None:
            check_endpoint(endpoint)
            _check_socket_file(endpoint)
        self.stream_id = int.from_bytes(os.urandom(4), "little") or 1
        self._lock = threading.Lock()
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUB)
        self._socket.sndhwm = _BACKLOG_MESSAGES
        self._socket.linger = _LINGER_MS
        self._socket.maxmsgsize = _LONGEST_SUBSCRIPTION_BYTES
        try:
            self._socket.bind(endpoint or "tcp://127.0.0.1:*")
        except zmq.ZMQError as error:
            self.close()
            kind = AddressAbsent if error.errno in _NO_SUCH_ADDRESS else InputError
            raise kind(f"cannot publish on {endpoint}: {_explained(error)}") from None
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self._joined_at = time.monotonic() + _JOINING_S

    def let_subscribers_join(self) -> None:
        """Pause until those who were already waiting have noticed the socket."""
        time.sleep(max(0, self._joined_at - time.monotonic()))

    def send_pose(self, pose: Pose) -> None:
        self._send(wire.encode_pose(pose, self.stream_id, time.monotonic_ns()))

    def send_status(self, status: dict[str, Any]) -> None:
        self._send(wire.encode_status(status, self.stream_id, time.monotonic_ns()))

    def send_points(self, pose: Pose, points: NDArray[np.void]) -> None:
        self._send(wire.encode_points(pose, points, self.stream_id))

    def close(self) -> None:
        self._socket.close()
        self._context.term()

    def _send(self, message: bytes) -> None:
        with self._lock:
            # pyzmq's Python wrapper of this method adds only options, and 60% to its cost.
            zmq.backend.Socket.send(self._socket, message)


def _check_socket_file(endpoint: str) -> None:
    """ZeroMQ replaces whatever is at an ipc path, be it a live socket or someone's file."""
    path = endpoint.removeprefix("ipc://")
    if path == endpoint or not os.path.exists(path):
        return
    if not Path(path).is_socket():
        raise InputError(f"cannot publish on {endpoint}: a file is there. Choose another path")
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(1)
        if probe.connect_ex(path) == 0:
            raise InputError(f"cannot publish on {endpoint}: {_IN_USE}")


def _explained(error: zmq.ZMQError) -> str:
    if error.errno == errno.EADDRINUSE:
        return _IN_USE
    if error.errno in _NO_SUCH_ADDRESS:
        return "give one of this machine's addresses in numbers, such as 127.0.0.1"
    return f"{zmq.strerror(error.errno or 0)}. Choose another endpoint"
