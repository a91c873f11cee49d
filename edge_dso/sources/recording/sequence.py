"""Image files with their times."""

import logging
from collections.abc import Generator
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.images import UnreadableImage
from edge_dso.files.pgm import stretched
from edge_dso.frame import Frame
from edge_dso.sources.recording.store import ImageStore
from edge_dso.sources.recording.timing import Timing

_log = logging.getLogger(__name__)

_MOST_WARNINGS = 10
_FRAMES_SAMPLED = 16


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
            if pixels.itemsize == 2:
                pixels = stretched(pixels, self._white)
            yield Frame(pixels, time_ns, exposure_us or None)
        if shape is None:
            raise self._nothing_readable()

    def first_size(self) -> tuple[str, tuple[int, int]]:
        for image in self._timing.images:
            if (pixels := self._read(image)) is not None:
                return self._store.label(image), (pixels.shape[1], pixels.shape[0])
        raise self._nothing_readable()

    @cached_property
    def _white(self) -> int:
        """A 16-bit PNG or TIFF may hold a sensor's 10 or 12 bits, and not say so as a PGM does."""
        images = self._timing.images
        if self._store.name(images[0]).lower().endswith(".pgm"):
            return 65535
        brightest = 0
        for image in images[:: -max(1, len(images) // _FRAMES_SAMPLED)]:
            if (pixels := self._read(image)) is not None:
                brightest = max(brightest, int(pixels.max()))
            if brightest >= 4096:
                return 65535
        bits = 10 if brightest < 1024 else 12
        _log.warning(
            "%s: the 16-bit frames reach only %d, so they are taken for %d-bit data",
            *(self._store.path, brightest, bits),
        )
        return (1 << bits) - 1

    def _read(self, image: int) -> NDArray[Any] | None:
        try:
            return self._store.read(image)
        except UnreadableImage as error:
            if image not in self._unreadable and len(self._unreadable) < _MOST_WARNINGS:
                self._unreadable.add(image)
                last = len(self._unreadable) == _MOST_WARNINGS
                _log.warning("%s: skipped%s", error.problem, last * ", as any more will be")
            return None

    def _nothing_readable(self) -> InputError:
        return InputError(f"{self._store.path} has no image that can be read: copy them again")
