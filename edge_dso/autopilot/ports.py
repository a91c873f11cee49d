"""Serial, UDP and TCP. Opening may take a while; reading and writing never wait.

Every fault is an OSError, after which the port is to be closed and opened anew.
"""

import errno
import fcntl
import grp
import os
import select
import socket
import struct
import termios
from contextlib import suppress
from typing import Protocol

from edge_dso.autopilot.address import Address, SerialAddress
from edge_dso.extras import require

_MOST_BYTES = 65536
_BACKLOG_BYTES = 1024  # four poses. Behind more than that a pose would arrive stale
_CONNECTING_S = 1.0
_UNANSWERED_MS = 5000


CONSOLE_REMEDY = (
    "switch the serial console off, in raspi-config or with `sudo systemctl disable --now nvgetty`"
)


class AnotherReader(Exception):
    """Another program took the bytes that were waiting. The port itself is sound."""


class Port(Protocol):
    def fileno(self) -> int: ...

    def read(self) -> bytes:
        """Call this when `fileno` is readable."""

    def write(self, frame: bytes) -> bool:
        """Sends all of it, or if the line is behind, none."""

    def close(self) -> None: ...


def open_port(address: Address) -> Port:
    if isinstance(address, SerialAddress):
        return _serial(address)
    if address.scheme == "tcp":
        return _tcp((address.host, address.port))
    return Udp((address.host, address.port), listens=address.scheme == "udpin")


def explained(error: OSError, address: Address) -> str:
    """The cause of a port's fault, and its remedy."""
    if isinstance(address, SerialAddress):
        remedies = {
            errno.ENOENT: "it does not exist: plug the autopilot in, or enable the UART",
            errno.EACCES: "you may not open it: run `sudo usermod -aG dialout $USER`, and log in "
            "again",
            errno.EPERM: "the unit's DeviceAllow= hides it: run `sudo edge-dso doctor`",
            errno.EAGAIN: "another program has it (the edge-dso service?)",
            errno.EBUSY: "another program has it (ModemManager, or a console?)",
            errno.EIO: "it was unplugged",
        }
        if _belongs_to_a_console(address.device):
            remedies[errno.EACCES] = f"a login console has it: {CONSOLE_REMEDY}"
        place = address.device
    else:
        remedies = {
            errno.EADDRINUSE: "another program listens there (the edge-dso service?)",
            errno.EADDRNOTAVAIL: "it is not one of this machine's addresses",
            errno.ECONNREFUSED: "nothing listens there",
        }
        place = f"{address.host}:{address.port}"
    return f"{place}: {remedies.get(error.errno or 0, error.strerror or error)}"


def _belongs_to_a_console(device: str) -> bool:
    """A getty takes the port from the group `dialout`, and gives it to `tty`."""
    try:
        return os.stat(device).st_gid == grp.getgrnam("tty").gr_gid
    except (OSError, KeyError):
        return False


class _Closable(Protocol):
    def fileno(self) -> int: ...

    def close(self) -> None: ...


class _Stream:
    """On the bare descriptor: pyserial's own `write` spins while the line is full."""

    def __init__(self, owner: _Closable, at_end: int) -> None:
        self._owner, self._at_end = owner, at_end
        self._unsent, self._is_behind = b"", False
        self._written = 0  # at most this much is still in the queue

    def fileno(self) -> int:
        return self._owner.fileno()

    def read(self) -> bytes:
        try:
            data = os.read(self.fileno(), _MOST_BYTES)
        except BlockingIOError:
            return b""
        if not data and os.isatty(self.fileno()) and not self._has_hung_up():
            raise AnotherReader
        if not data:
            raise OSError(self._at_end, os.strerror(self._at_end))
        return data

    def write(self, frame: bytes) -> bool:
        self._flush()
        (queued,) = struct.unpack("i", fcntl.ioctl(self.fileno(), termios.TIOCOUTQ, bytes(4)))
        # A USB port counts 1280 for each write in flight, however short that is.
        self._written = min(self._written, queued)
        self._is_behind = bool(self._unsent) or self._written > _BACKLOG_BYTES
        if self._is_behind:
            return False
        self._unsent, self._written = frame, self._written + len(frame)
        self._flush()
        return True

    def close(self) -> None:
        with suppress(termios.error):  # closing a tty waits up to 30 s for what it could not send
            if self._is_behind:
                termios.tcflush(self.fileno(), termios.TCOFLUSH)
        self._owner.close()

    def _has_hung_up(self) -> bool:
        poll = select.poll()
        poll.register(self.fileno(), select.POLLHUP)
        return bool(poll.poll(0))

    def _flush(self) -> None:
        if self._unsent:
            with suppress(BlockingIOError):
                self._unsent = self._unsent[os.write(self.fileno(), self._unsent) :]


def _serial(address: SerialAddress) -> _Stream:
    serial = require("serial", "mavlink")
    try:
        port = serial.Serial(address.device, address.baud, timeout=0, exclusive=True)
    except (ValueError, termios.error, serial.SerialException) as error:
        if getattr(error, "errno", None):
            raise
        # pyserial gives these no number, and two of them are not even OSErrors.
        raise OSError(0, f"it is not a serial port that takes {address.baud} baud") from None
    with suppress(ValueError):  # an FTDI adapter otherwise holds bytes back for 16 ms
        port.set_low_latency_mode(True)
    return _Stream(port, at_end=errno.EIO)


def _tcp(place: tuple[str, int]) -> _Stream:
    connection = socket.create_connection(place, _CONNECTING_S)
    connection.setblocking(False)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # A peer that has lost its power never closes the connection.
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _UNANSWERED_MS)
    return _Stream(connection, at_end=errno.ECONNRESET)


class Udp:
    """Either speaks to one place and hears only that, or listens and answers whoever spoke."""

    def __init__(self, place: tuple[str, int], *, listens: bool) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            (self._socket.bind if listens else self._socket.connect)(place)
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)
        self._last_sender = None if listens else self._socket.getpeername()
        self._kept: tuple[str, int] | None = None

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> bytes:
        try:
            data, self._last_sender = self._socket.recvfrom(_MOST_BYTES)
        except (BlockingIOError, ConnectionRefusedError):  # the far end may start later
            return b""
        return data

    def keep_last_sender(self) -> None:
        """It was the autopilot: a ground station that speaks next must not get the poses."""
        self._kept = self._last_sender

    def write(self, frame: bytes) -> bool:
        if (place := self._kept or self._last_sender) is None:
            return False
        try:
            self._socket.sendto(frame, place)
        except (BlockingIOError, ConnectionRefusedError):
            return False
        return True

    def close(self) -> None:
        self._socket.close()
