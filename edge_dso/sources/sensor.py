"""What `LiveCamera` asks of a camera driver."""

from dataclasses import dataclass
from typing import Protocol

from edge_dso.frame import Frame
from edge_dso.sources.exposure import Exposure, ExposureLimits

STALL_S = 1.0
"""A camera that is silent for this long is taken to have stalled."""
FIRST_FRAME_S = 4.0
"""USB cameras can take seconds to start, and reopening would begin that again."""
BUFFERS = 4
"""Enough to ride out a slow frame. More would only delay libcamera's controls."""


@dataclass(frozen=True)
class Capture:
    frame: Frame
    sequence: int
    """The driver's frame count, whose gaps are dropped frames."""
    arrival_ns: int


class Sensor(Protocol):
    """An open camera. Any call may raise CameraFault, after which only `close` is left."""

    description: str
    size: tuple[int, int]
    """Width and height of the sensor's mode, before binning."""
    warnings: list[str]
    limits: ExposureLimits | None
    """None when the camera keeps its exposure to itself."""

    def start(self, exposure: Exposure | None) -> None: ...

    def capture(self) -> Capture:
        """The newest frame not yet delivered, waiting up to STALL_S for one."""

    def set_exposure(self, exposure: Exposure) -> None: ...

    def close(self) -> None: ...
