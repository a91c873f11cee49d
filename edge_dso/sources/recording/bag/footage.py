"""One camera's frames in a bag."""

import logging
from collections.abc import Iterator
from itertools import islice

from edge_dso.errors import InputError
from edge_dso.files.images import UnreadableImage
from edge_dso.odometry.frame import Frame
from edge_dso.sources.recording.bag.images import grey_pixels
from edge_dso.sources.recording.bag.reader import Bag
from edge_dso.sources.recording.footage import Footage
from edge_dso.sources.recording.levels import FRAMES_SAMPLED, Pixels

_log = logging.getLogger(__name__)

_MOST_WARNINGS = 10


class BagFootage(Footage):
    def __init__(self, bag: Bag, topic: str, count: int) -> None:
        super().__init__(bag.path)
        self._bag, self._topic, self._count = bag, topic, count
        self._name = f"{topic} in {bag.path}"
        self._skipped: set[int] = set()

    def __len__(self) -> int:
        return self._count

    def first_size(self) -> tuple[str, tuple[int, int]]:
        height, width = next(self._frames(deep=False)).pixels.shape
        return self._name, (width, height)

    def _frames(self, deep: bool) -> Iterator[Frame]:
        shape, lost = None, self._count
        for frame in self._decoded(deep):
            lost -= 1
            shape = shape or frame.pixels.shape
            if frame.pixels.shape != shape:
                raise InputError(
                    f"{self._name} changes from {shape[1]} x {shape[0]} to {frame.pixels.shape[1]} "
                    f"x {frame.pixels.shape[0]}: split the bag there"
                )
            yield frame
        self.lost = max(0, lost)
        if shape is None:
            raise InputError(f"{self._name} has no image that can be read: copy the bag again")

    def _samples(self, deep: bool) -> Iterator[Pixels]:
        for place in range(FRAMES_SAMPLED):
            for frame in islice(self._decoded(deep, place / FRAMES_SAMPLED), 1):
                yield frame.pixels

    def _decoded(self, deep: bool, skipped_share: float = 0) -> Iterator[Frame]:
        for time_ns, message in self._bag.messages(self._topic, skipped_share):
            try:
                yield Frame(grey_pixels(message, self._name, deep), time_ns)
            except UnreadableImage as error:
                if time_ns not in self._skipped and len(self._skipped) < _MOST_WARNINGS:
                    self._skipped.add(time_ns)
                    _log.warning("%s: skipped the frame at %.3f s", error.problem, time_ns / 1e9)
