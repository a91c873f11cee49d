"""A recording, delivered as a camera would deliver it."""

import time

from edge_dso.odometry.frame import Frame
from edge_dso.pipeline.stop import StopRequest
from edge_dso.sources.source import Source

_LONGEST_NAP_NS = 100_000_000


class PacedSource:
    """Each frame arrives at its own time, and is dropped if a newer one arrives before it is read.

    A camera's frames need no decoding. So frames are decoded ahead, while the reader would only be
    waiting, and if that still makes one late, the playback clock stands still for as long.
    """

    def __init__(self, source: Source, stop: StopRequest, speed: float = 1.0) -> None:
        self._overtaken = 0
        self.arrival_ns = 0
        self._source, self._stop, self._speed = source, stop, speed
        self._next = source.read()
        self._next_due_ns: int | None = None

    @property
    def dropped(self) -> int:
        return self._overtaken + self._source.dropped

    def read(self) -> Frame | None:
        asked_ns = time.monotonic_ns()
        frame, due_ns = self._next, self._next_due_ns or asked_ns
        if frame is None:
            return None
        gap_ns = self._decode_after(frame)
        while self._next is not None and due_ns + gap_ns < asked_ns:
            self._overtaken += 1
            frame, due_ns = self._next, due_ns + gap_ns
            gap_ns = self._decode_after(frame)
        late_from_decoding_ns = max(0, time.monotonic_ns() - max(asked_ns, due_ns))
        self.arrival_ns = due_ns + late_from_decoding_ns
        self._next_due_ns = self.arrival_ns + gap_ns
        return frame if self._wait_until(self.arrival_ns) else None

    def close(self) -> None:
        self._source.close()

    def _decode_after(self, frame: Frame) -> int:
        """Decode the frame that follows, and say how much later it is to arrive."""
        self._next = self._source.read()
        if self._next is None:
            return 0
        return round(max(0, self._next.time_ns - frame.time_ns) / self._speed)

    def _wait_until(self, due_ns: int) -> bool:
        """False if a stop was requested first."""
        while (left_ns := due_ns - time.monotonic_ns()) > 0:
            if self._stop.requested:
                return False
            time.sleep(min(left_ns, _LONGEST_NAP_NS) / 1e9)
        return True
