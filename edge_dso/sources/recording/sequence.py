"""Image files with their times."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from edge_dso.errors import InputError
from edge_dso.files.images import UnreadableImage
from edge_dso.odometry.frame import Frame
from edge_dso.sources.recording.footage import Footage
from edge_dso.sources.recording.levels import FRAMES_SAMPLED, Levels, Pixels, is_flat
from edge_dso.sources.recording.store import ImageStore
from edge_dso.sources.recording.timing import Timing

_log = logging.getLogger(__name__)

_MOST_WARNINGS = 10
_RECORDERS_NAME = re.compile(r"(.*/)?[0-9]{7}\.pgm")


class ImageSequence(Footage):
    def __init__(self, store: ImageStore, timing: Timing) -> None:
        super().__init__(store.path)
        self._store = store
        self._timing = timing
        self._skipped: set[int] = set()

    def __len__(self) -> int:
        return len(self._timing.images)

    def first_size(self) -> tuple[str, tuple[int, int]]:
        for image in self._timing.images:
            if (pixels := self._read(image, deep=False)) is not None:
                return self._store.label(image), (pixels.shape[1], pixels.shape[0])
        raise self._nothing_readable()

    def _frames(self, deep: bool) -> Iterator[Frame]:
        shape, lost = None, 0
        timing = self._timing
        for image, time_ns, exposure_us in zip(
            timing.images, timing.times_ns, timing.exposures_us, strict=True
        ):
            pixels = self._read(image, deep)
            if pixels is None:
                lost += 1
                continue
            shape = shape or pixels.shape
            if pixels.shape != shape:
                raise InputError(
                    f"{self._store.label(image)} is {pixels.shape[1]} x {pixels.shape[0]}, but the "
                    f"frames before it are {shape[1]} x {shape[0]}: remove it"
                )
            yield Frame(pixels, time_ns, exposure_us or None)
        self.lost = lost
        if shape is None:
            raise self._nothing_readable()

    def _samples(self, deep: bool) -> Iterator[Pixels]:
        for image in self._sampled_images():
            if (pixels := self._read(image, deep)) is not None:
                yield pixels

    def _sampled_images(self) -> list[int]:
        images = self._timing.images
        return images[:: -max(1, len(images) // FRAMES_SAMPLED)].tolist()

    def _levels(self, deep: bool) -> Levels:
        name = self._store.name(self._timing.images[0])
        # `edge-dso record` always writes full scale, and a replay must be as dark as its flight.
        if _RECORDERS_NAME.fullmatch(name):
            return Levels()
        # Any other PGM may be right about its white, too, unless that leaves nothing to see.
        if name.lower().endswith(".pgm") and not all(map(is_flat, self._samples(deep))):
            return Levels()
        return super()._levels(deep)

    def _read(self, image: int, deep: bool) -> Pixels | None:
        try:
            return self._store.read(image, deep)
        except UnreadableImage as error:
            self._skip(image, error.problem)
            return None

    def _skip(self, image: int, problem: str) -> None:
        if image not in self._skipped and len(self._skipped) < _MOST_WARNINGS:
            self._skipped.add(image)
            last = len(self._skipped) == _MOST_WARNINGS
            _log.warning("%s: skipped%s", problem, last * ", as any more will be")

    def _nothing_readable(self) -> InputError:
        return InputError(f"{self._store.path} has no image that can be read: copy them again")


class Stills(ImageSequence):
    """Photos that each stand alone, so that one of another size can be left out."""

    def _read(self, image: int, deep: bool) -> Pixels | None:
        pixels = super()._read(image, deep)
        if pixels is None or (usual := self._usual_shape or pixels.shape) == pixels.shape:
            return pixels
        self._skip(
            image,
            f"{self._store.label(image)} is {pixels.shape[1]} x {pixels.shape[0]}, but most of the "
            f"photos are {usual[1]} x {usual[0]}",
        )
        return None

    @cached_property
    def _usual_shape(self) -> tuple[int, ...] | None:
        photos = (ImageSequence._read(self, image, False) for image in self._sampled_images())
        shapes = Counter(pixels.shape for pixels in photos if pixels is not None)
        return max(shapes, key=shapes.__getitem__, default=None)
