"""`status` once a second, from a thread of its own, so that a silent camera cannot hold it up."""

import logging
import threading
import time
from collections import deque
from typing import Any

from edge_dso.pipeline.monitor import Monitor
from edge_dso.stream.publisher import Publisher

_log = logging.getLogger(__name__)
_PERIOD_S = 1.0
_LINES_A_MINUTE = 6


class Journal:
    """Logs changes of state, but only a few a minute: it may be writing to an SD card."""

    def __init__(self) -> None:
        self._last_line = ""
        self._logged_at: deque[float] = deque(maxlen=_LINES_A_MINUTE)

    def note(self, state: str, reason: str) -> None:
        line, now = f"{state}: {reason}" if reason else state, time.monotonic()
        too_many = len(self._logged_at) == _LINES_A_MINUTE and now < self._logged_at[0] + 60
        if line != self._last_line and not too_many:
            self._last_line = line
            self._logged_at.append(now)
            _log.info("%s", line)


class Heartbeat:
    """The first status has been sent by the time that this is constructed."""

    def __init__(self, monitor: Monitor, publisher: Publisher, journal: Journal | None) -> None:
        self._monitor, self._publisher, self._journal = monitor, publisher, journal
        self._link_journal = Journal()
        self._steps_to_repeat: list[str] = []
        self._closed = threading.Event()
        publisher.send_status(monitor.status())
        self._thread = threading.Thread(target=self._beat, name="status", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _beat(self) -> None:
        while not self._closed.wait(_PERIOD_S):
            status = self._monitor.status()
            self._publisher.send_status(status)
            if self._journal:
                self._journal.note(status["state"], status["reason"])
                self._note_calibration(status["calibration"])
                if link := status.get("autopilot"):
                    self._link_journal.note(f"autopilot {link['state']}", link["reason"])

    def _note_calibration(self, calibration: dict[str, Any]) -> None:
        """Once for each step, though the figures go on changing."""
        if new := [step for step in calibration["repeat"] if step not in self._steps_to_repeat]:
            self._steps_to_repeat += new
            _log.warning("%s", calibration["reason"])
