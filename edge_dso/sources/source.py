"""What the frame loop asks of a live camera, a recording and the simulator alike."""

from typing import Protocol

from edge_dso.odometry.frame import Frame


class CameraFault(Exception):
    """The camera is missing, stalled or unplugged. The next `read` tries to open it again."""


class CameraAbsent(CameraFault):
    """There is no such device file. Retrying will find it, and a new process would do no better."""


class Source(Protocol):
    arrival_ns: int
    """CLOCK_MONOTONIC at which the frame last read became available."""

    @property
    def dropped(self) -> int:
        """Frames that were never delivered: a newer one had arrived, or they were damaged."""

    def read(self) -> Frame | None:
        """The next frame, or None after the last. A live camera raises CameraFault in seconds."""

    def close(self) -> None: ...
