"""Where a recording's image files are: a folder or a zip archive."""

import io
import logging
import os
import re
from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.images import SUFFIXES, GreyReader, UnreadableImage, decode_grey
from edge_dso.files.text import MEGABYTE

if TYPE_CHECKING:
    from zipfile import ZipFile

_log = logging.getLogger(__name__)

MOST_ZIPPED_IMAGE_BYTES = 512 * MEGABYTE

_NOT_FRAMES = re.compile(r"(^|/)(\.|__MACOSX/|(vignette|mask)[^/0-9]*$)", re.IGNORECASE)
_DIGITS = re.compile(r"([0-9]+)(\.[0-9]+)?")
_BLANK_DIGITS = str.maketrans("123456789", "000000000")


class ImageStore:
    """Image files in natural order. Names are packed, since there may be 100,000 of them."""

    def __init__(self, path: Path, names: Iterable[str]) -> None:
        self.path = path
        self._prefix = f"{path}/"
        frames = sorted(filter(is_frame_name, names))
        if not frames:
            raise InputError(f"{path} has no images: put the frames there, as PNG, JPEG or PGM")
        # Names that differ only in their digits, as a recorder's do, are in natural order already.
        if len({name.translate(_BLANK_DIGITS) for name in frames}) > 1:
            frames = sorted(_without_strays(path, frames), key=_natural_key)
        self._names = "".join(frames)
        self._starts = array("q", accumulate(map(len, frames), initial=0))
        self._reader = GreyReader()

    def __len__(self) -> int:
        return len(self._starts) - 1

    def name(self, index: int) -> str:
        return self._names[self._starts[index] : self._starts[index + 1]]

    def stems(self) -> Iterator[str]:
        return (stem(self.name(index)) for index in range(len(self)))

    def label(self, index: int) -> str:
        return self._prefix + self.name(index)

    def read(self, index: int, deep: bool = False) -> NDArray[Any]:
        return self._reader.read(self.label(index), deep)


class ZipStore(ImageStore):
    def __init__(self, path: Path, archive: "ZipFile", names: Iterable[str]) -> None:
        super().__init__(path, names)
        self._archive = archive
        if len({os.path.dirname(self.name(index)) for index in range(len(self))}) > 1:
            raise InputError(
                f"{path} has images in several folders: unpack it, and give the folder"
            )

    def read(self, index: int, deep: bool = False) -> NDArray[Any]:
        entry = self._archive.getinfo(self.name(index))
        if entry.file_size > MOST_ZIPPED_IMAGE_BYTES:
            raise InputError(
                f"{self.label(index)} unpacks to over the limit of "
                f"{MOST_ZIPPED_IMAGE_BYTES // MEGABYTE} MB: remove it"
            )
        try:
            with self._archive.open(entry) as file:
                data = file.read(entry.file_size)
        except Exception as error:  # each decompressor has errors of its own
            raise UnreadableImage(self.label(index), error) from None
        return decode_grey(io.BytesIO(data), self.label(index), deep)


def open_store(path: Path, only: Collection[str] | None = None) -> ImageStore:
    if path.is_dir():
        return ImageStore(path, among(only, list_folder(path)))
    archive = open_zip(path)
    return ZipStore(path, archive, archive.namelist())


def among(only: Collection[str] | None, names: list[str]) -> list[str]:
    return names if only is None else [name for name in names if _file_name(name) in only]


def open_zip(path: Path) -> "ZipFile":
    import zipfile

    try:
        return zipfile.ZipFile(path)
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not a whole zip archive ({error}): copy it again") from None


def list_folder(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError as error:
        raise InputError(f"{folder} cannot be read ({error.strerror}): check the path") from None


def is_frame_name(name: str) -> bool:
    return name.lower().endswith(SUFFIXES) and not _NOT_FRAMES.search(name)


def stem(name: str) -> str:
    """A file's name without its folder or image suffix. A time in a name keeps its fraction."""
    name = _file_name(name)
    return name.rpartition(".")[0] if name.lower().endswith(SUFFIXES) else name


def _file_name(name: str) -> str:
    return name.rpartition("/")[2].rpartition("\\")[2]


def _natural_key(name: str) -> str:
    """Each number, led by its length: 9 comes before 10, and 13 before 13.05."""

    def measured(number: re.Match[str]) -> str:
        whole = number[1].lstrip("0")
        return f"{len(whole):02d}{whole}{number[2] or '.':0<20}"

    return _DIGITS.sub(measured, name.lower())


def _without_strays(path: Path, names: list[str]) -> list[str]:
    """Leave out a plot or a thumbnail that lies among numbered frames."""

    def pattern(name: str) -> str:
        return _DIGITS.sub("#", name.rpartition(".")[0].lower())

    patterns = Counter(map(pattern, names))
    if len(patterns) < 2:
        return names
    [(usual, count)] = patterns.most_common(1)
    if "#" not in usual or count < 0.5 * len(names):
        return names
    example = min(name for name in names if pattern(name) != usual)
    _log.warning(
        "%s: ignoring %d images that are not named like the frames, such as %s",
        *(path, len(names) - count, example),
    )
    return [name for name in names if pattern(name) == usual]
