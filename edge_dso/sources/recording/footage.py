"""A recording's frames, whatever holds them."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from functools import cached_property
from pathlib import Path

from edge_dso.camera import Camera
from edge_dso.odometry.frame import Frame
from edge_dso.sources.recording.levels import Levels, Pixels, choose_levels, is_flat


class Footage(ABC):
    """Image files, a video or a bag. Colour files and videos can be read 8 or 16 bits deep."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lost = 0
        """Frames that are listed but could not be read, once all have been tried."""
        self._may_lift_black = False

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def first_size(self) -> tuple[str, tuple[int, int]]:
        """The name of the first readable frame, and its width and height."""

    @abstractmethod
    def _frames(self, deep: bool) -> Iterator[Frame]: ...

    @abstractmethod
    def _samples(self, deep: bool) -> Iterator[Pixels]:
        """Some frames, from as far apart as is cheap."""

    def __iter__(self) -> Generator[Frame, None, None]:
        deep, levels = self._reading
        if levels.white is None:
            yield from self._frames(deep)
            return
        for frame in self._frames(deep):
            yield Frame(levels.apply(frame.pixels), frame.time_ns, frame.exposure_us)

    def turn_to_fit(self, size: tuple[int, int]) -> None:  # noqa: B027
        """Only a video can be stored one way and shown another."""

    def prepare_for_tracking(self, camera: Camera) -> None:
        """Contrast now counts for more than proportion to the light, unless that is calibrated."""
        self._may_lift_black = camera.inverse_response is None
        self.__dict__.pop("_reading", None)

    @cached_property
    def _reading(self) -> tuple[bool, Levels]:
        # A sensor's 10 or 12 bits leave next to nothing in the upper 8 of 16.
        deep = all(map(is_flat, self._samples(deep=False)))
        return deep, self._levels(deep)

    def _levels(self, deep: bool) -> Levels:
        return choose_levels(self.path, self._samples(deep), self._may_lift_black)
