"""What `LiveCamera` asks of a camera driver."""

from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

from edge_dso.odometry.frame import Frame
from edge_dso.sources.exposure import Exposure, ExposureLimits
from edge_dso.sources.gain import GainControl, GainTable
from edge_dso.sources.raw import LentFrame

STALL_S = 1.0
"""A camera that is silent for this long is taken to have stalled."""
FIRST_FRAME_S = 4.0
"""USB cameras can take seconds to start, and reopening would begin that again."""
BUFFERS = 4
"""Enough to ride out a slow frame. More would only delay libcamera's controls."""
_RATE_TOLERANCE = 1.1


@dataclass(frozen=True)
class Capture:
    frame: Frame
    sequence: int
    """The driver's frame count, whose gaps are dropped frames."""
    arrival_ns: int

    def kept(self) -> "Capture":
        """With pixels of its own. A buffer that was lent goes back."""
        frame = self.frame
        try:
            return replace(self, frame=Frame(frame.pixels, frame.time_ns, frame.exposure_us))
        finally:
            self.give_back()

    def give_back(self) -> None:
        if isinstance(self.frame, LentFrame):
            self.frame.give_back()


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

    def lend(self) -> Capture:
        """The same as a `LentFrame`, which the caller gives back before it closes the sensor."""

    def set_exposure(self, exposure: Exposure) -> None: ...

    def close(self) -> None: ...


@runtime_checkable
class GainInSteps(Protocol):
    """A sensor whose gain is set in steps that only its driver understands."""

    def gain_control(self) -> GainControl | None: ...

    def use_gain(self, table: GainTable | None) -> None:
        """Go by `table` in place of the config's unit, from the next exposure that is set."""


def rate_warnings(fps: float | None, asked_fps: float) -> list[str]:
    """What to say of a camera that runs at `fps`, if that is known."""
    if not fps or 1 / _RATE_TOLERANCE < fps / asked_fps < _RATE_TOLERANCE:
        return []
    remedy = (
        "choose a smaller mode or a faster port, or lower it" if fps < asked_fps else "raise it"
    )
    return [f"the camera gives {fps:.0f} fps, but camera.fps is {asked_fps:g}: {remedy}"]
