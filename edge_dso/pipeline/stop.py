"""Ctrl-C and SIGTERM as a request, so that a loop can end between two frames."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE_S = 2.0  # `timeout` and `make` pass a signal on twice, which is not impatience


class Stopped(BaseException):
    """A stop that was requested while there was nothing to finish."""


class StopRequest:
    """Within its `with`, a signal sets `requested`. A later one raises KeyboardInterrupt."""

    def __init__(self) -> None:
        self.requested = False
        self._requested_at = 0.0
        self._at_once = False

    def __enter__(self) -> "StopRequest":
        stops = signal.SIGINT, signal.SIGTERM
        self._handlers = {number: signal.signal(number, self._on_signal) for number in stops}
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Within this, a signal raises Stopped: loading has no loop that could look."""
        self._at_once = True
        try:
            if self.requested:
                raise Stopped
            yield
        finally:
            self._at_once = False

    def _on_signal(self, *_: object) -> None:
        if not self.requested:
            self.requested, self._requested_at = True, time.monotonic()
            if self._at_once:
                raise Stopped
        elif time.monotonic() > self._requested_at + _PATIENCE_S:
            raise KeyboardInterrupt
