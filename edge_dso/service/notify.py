"""Readiness and the watchdog, as sd_notify(3) describes them."""

import contextlib
import os
import socket
import time

_FEEDS_A_TIMEOUT = 10


class Notifier:
    """Tells systemd how the service is doing. Outside a service it does nothing."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._feed_every_s = _watchdog_timeout_s() / _FEEDS_A_TIMEOUT
        self._next_feed = 0.0

    def ready(self) -> None:
        self._send(b"READY=1")

    def feed_watchdog(self) -> None:
        """Call this from the frame loop after each frame or retry; only a few calls send."""
        now = time.monotonic()
        if self._feed_every_s and now >= self._next_feed:
            self._next_feed = now + self._feed_every_s
            self._send(b"WATCHDOG=1")

    def stopping(self) -> None:
        self._send(b"STOPPING=1")

    def _send(self, message: bytes) -> None:
        if not self._address:
            return
        # A busy or absent listener must neither delay a pose nor end the flight.
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as out:
            out.sendto(message, socket.MSG_DONTWAIT, self._address)


def _watchdog_timeout_s() -> float:
    """Zero when no watchdog watches this process."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    return int(microseconds) / 1e6 if is_ours and microseconds.isdecimal() else 0.0
