"""Image files with their times."""

import logging
from collections.abc import Generator
from typing import Any

from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.images import UnreadableImage
from edge_dso.frame import Frame
from edge_dso.sources.recording.store import ImageStore
from edge_dso.sources.recording.timing import Timing

log = logging.getLogger(__name__)

_MOST_WARNINGS = 10


class ImageSequence:
    def __init__(self, store: ImageStore, timing: Timing) -> None:
        self._store = store
        self._timing = timing
        self._unreadable: set[int] = set()

    def __len__(self) -> int:
        return len(self._timing.images)

    def __iter__(self) -> Generator[Frame, None, None]:
        shape = None
        timing = self._timing
        for image, time_ns, exposure_us in zip(
            timing.images, timing.times_ns, timing.exposures_us, strict=True
        ):
            pixels = self._read(image)
            if pixels is None:
                continue
            shape = shape or pixels.shape
            if pixels.shape != shape:
                raise InputError(
                    f"{self._store.label(image)} is {pixels.shape[1]} x {pixels.shape[0]}, but the "
                    f"frames before it are {shape[1]} x {shape[0]}: remove it"
                )
            yield Frame(pixels, time_ns, exposure_us or None)
        if shape is None:
            raise self._nothing_readable()

    def first_size(self) -> tuple[str, tuple[int, int]]:
        for image in self._timing.images:
            if (pixels := self._read(image)) is not None:
                return self._store.label(image), (pixels.shape[1], pixels.shape[0])
        raise self._nothing_readable()

    def _read(self, image: int) -> NDArray[Any] | None:
        try:
            return self._store.read(image)
        except UnreadableImage as error:
            if image not in self._unreadable and len(self._unreadable) < _MOST_WARNINGS:
                self._unreadable.add(image)
                last = len(self._unreadable) == _MOST_WARNINGS
                log.warning("%s: skipped%s", error.problem, last * ", as any more will be")
            return None

    def _nothing_readable(self) -> InputError:
        return InputError(f"{self._store.path} has no image that can be read: copy them again")
