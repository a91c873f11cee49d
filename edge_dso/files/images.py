"""Image files, as grey pixels."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files import pgm

MOST_PIXELS_A_SIDE = 8192
SUFFIXES = (".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".pnm", ".ppm", ".tif", ".tiff", ".webp")

_FORMATS = ("PNG", "JPEG", "PPM", "BMP", "TIFF", "WEBP")


class UnreadableImage(InputError):
    """The file is missing, damaged or no image. A recording goes on without such a frame."""

    def __init__(self, name: Path | str, cause: object) -> None:
        self.problem = f"{name} cannot be read as an image ({cause})"
        super().__init__(f"{self.problem}: replace it with a whole PNG, JPEG or PGM file")


def read_grey(path: Path | str) -> NDArray[Any]:
    """Rows by columns of uint8, or of uint16 for a 16-bit grey file. Colour becomes luminance."""
    try:
        with open(path, "rb", buffering=0) as file:
            return decode_grey(file, path)
    except OSError as error:
        raise UnreadableImage(path, error.strerror) from None


def decode_grey(file: Any, name: Path | str) -> NDArray[Any]:
    """As `read_grey`, from an open binary file."""
    try:
        header = pgm.parse_header(file.read(pgm.HEADER_BYTES))
        if header is None:
            file.seek(0)
            return _decode_with_pillow(file, name)
        check_size(name, header.width, header.height)
        return pgm.read_pixels(file, header)
    except InputError:
        raise
    except Exception as error:  # decoders raise nearly anything on a damaged file
        raise UnreadableImage(name, error) from None


def encode_png(pixels: NDArray[Any]) -> bytes:
    from PIL import Image

    encoded = io.BytesIO()
    Image.fromarray(pixels).save(encoded, "PNG")
    return encoded.getvalue()


def check_size(name: Path | str, width: int, height: int) -> None:
    if max(width, height) > MOST_PIXELS_A_SIDE:
        raise _too_large(name)


def _too_large(name: Path | str) -> InputError:
    return InputError(
        f"{name} is over the limit of {MOST_PIXELS_A_SIDE} pixels a side: scale it down"
    )


def _decode_with_pillow(file: Any, name: Path | str) -> NDArray[Any]:
    from PIL import Image, UnidentifiedImageError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of odd metadata, and of sizes that we refuse below
            image = Image.open(file, formats=_FORMATS)
    except Image.DecompressionBombError:
        raise _too_large(name) from None
    except UnidentifiedImageError:
        raise UnreadableImage(name, "it is empty, or in no known format") from None
    check_size(name, *image.size)
    if image.mode == "F":
        raise InputError(f"{name} has floating-point pixels: save it with 8 or 16 bits")
    if image.mode.startswith("I"):
        return np.asarray(image).clip(0, 65535).astype(np.uint16, copy=False)
    image.draft("L", None)  # a colour JPEG holds its luminance ready
    return np.asarray(image if image.mode == "L" else image.convert("L"))
