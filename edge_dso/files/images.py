"""Image files, as grey pixels."""

import io
import sys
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
# Pillow keeps only the upper byte of 16-bit colour. Told the other byte order, it keeps the lower.
_LOWER_BYTES = {"LA;16B": "RGBA"} | {
    f"{channels};16{stated}": f"{channels};16{other}"
    for channels in ("RGB", "RGBA")
    for stated, other in ("BL", "LB", "NB" if sys.byteorder == "little" else "NL")
}


class UnreadableImage(InputError):
    """The file is missing, damaged or no image. A recording goes on without such a frame."""

    def __init__(self, name: Path | str, cause: object) -> None:
        self.problem = f"{name} cannot be read as an image ({cause})"
        super().__init__(f"{self.problem}: replace it with a whole PNG, JPEG or PGM file")


def read_grey(path: Path | str, deep: bool = False) -> NDArray[Any]:
    """Rows by columns of uint8, or of uint16 for a 16-bit grey file.

    Colour becomes luminance: of 8 bits, or with `deep` of 16 where the file has them.
    """
    return GreyReader().read(path, deep)


class GreyReader:
    """`read_grey` for a series. A PGM with the last one's header is read without parsing it."""

    def __init__(self) -> None:
        self._last: tuple[bytes, pgm.Header] | None = None

    def read(self, path: Path | str, deep: bool = False) -> NDArray[Any]:
        if self._last and (pixels := pgm.read_alike(path, *self._last)) is not None:
            return pixels
        try:
            with open(path, "rb", buffering=0) as file:
                start = file.read(pgm.HEADER_BYTES)
                pixels = _decode(file, start, path, deep)
        except OSError as error:
            raise UnreadableImage(path, error.strerror) from None
        header = pgm.parse_header(start)
        self._last = (start[: header.length], header) if header and header.channels == 1 else None
        return pixels


def decode_grey(file: Any, name: Path | str, deep: bool = False) -> NDArray[Any]:
    """As `read_grey`, from an open binary file."""
    return _decode(file, file.read(pgm.HEADER_BYTES), name, deep)


def luminance(rgb: NDArray[Any]) -> NDArray[Any]:
    """Of rows by columns by channels, weighted and rounded as Pillow does it."""
    red, green, blue = (rgb[..., channel].astype(np.uint32) for channel in range(3))
    return np.asarray((19595 * red + 38470 * green + 7471 * blue + 0x8000) >> 16, rgb.dtype)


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


def _decode(file: Any, start: bytes, name: Path | str, deep: bool) -> NDArray[Any]:
    try:
        header = pgm.parse_header(start)
        if header is None or (header.channels > 1 and not (deep and header.white > 255)):
            return _decode_with_pillow(file, name, deep)
        check_size(name, header.width, header.height)
        pixels = pgm.read_pixels(file, header)
        return pixels if header.channels == 1 else luminance(pixels)
    except InputError:
        raise
    except Exception as error:  # decoders raise nearly anything on a damaged file
        raise UnreadableImage(name, error) from None


def _decode_with_pillow(file: Any, name: Path | str, deep: bool) -> NDArray[Any]:
    image = _open_with_pillow(file, name)
    if image.mode == "F":
        raise InputError(f"{name} has floating-point pixels: save it with 8 or 16 bits")
    if image.mode.startswith("I"):
        return np.asarray(image).clip(0, 65535).astype(np.uint16, copy=False)
    if deep and (raw_mode := _raw_mode(image)) in _LOWER_BYTES:
        upper = np.asarray(image).astype(np.uint16)
        image = _open_with_pillow(file, name)
        image.tile = [_with_raw_mode(tile, _LOWER_BYTES[raw_mode]) for tile in image.tile]
        lower = np.asarray(image)
        is_grey = raw_mode.startswith("L")
        return 256 * upper[..., 0] + lower[..., 1] if is_grey else luminance(256 * upper + lower)
    image.draft("L", None)  # a colour JPEG holds its luminance ready
    return np.asarray(image if image.mode == "L" else image.convert("L"))


def _open_with_pillow(file: Any, name: Path | str) -> Any:
    from PIL import Image, UnidentifiedImageError

    file.seek(0)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of odd metadata, and of sizes that we refuse below
            image = Image.open(file, formats=_FORMATS)
    except Image.DecompressionBombError:
        raise _too_large(name) from None
    except UnidentifiedImageError:
        raise UnreadableImage(name, "it is empty, or in no known format") from None
    check_size(name, *image.size)
    return image


def _raw_mode(image: Any) -> str:
    arguments = image.tile[0][3] if image.tile else ""
    return str(arguments[0] if isinstance(arguments, tuple) else arguments)


def _with_raw_mode(tile: Any, mode: str) -> Any:
    arguments = (mode, *tile[3][1:]) if isinstance(tile[3], tuple) else mode
    return tile._replace(args=arguments) if hasattr(tile, "_replace") else (*tile[:3], arguments)
