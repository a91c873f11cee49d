"""Text files in whichever encoding an editor chose."""

import codecs
import io
import os
from collections.abc import Iterator
from pathlib import Path

from edge_dso.errors import InputError

MEGABYTE = 1 << 20

_BLOCK_BYTES = MEGABYTE // 2
_LONGEST_LINE = 4 * MEGABYTE

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {
    "\N{NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
    "\N{ZERO WIDTH SPACE}": "",
}


def read_text(path: Path, most_bytes: int = 4 * MEGABYTE) -> str:
    """The file's text, with plain line ends and spaces, and no byte-order mark."""
    return "".join(read_blocks(path, most_bytes))


def read_blocks(path: Path, most_bytes: int) -> Iterator[str]:
    """As `read_text`, some whole lines at a time. Only the last block may lack its line end."""
    decoder, rest = None, ""
    for data in _read_bytes(path, most_bytes):
        decoder = decoder or _decoder(data)
        text = rest + decoder.decode(data, final=not data)
        if len(text) > _LONGEST_LINE + _BLOCK_BYTES and not text.endswith("\0"):
            raise _not_text(path)
        if data:
            end = 1 + text.rfind("\n")
            text, rest = text[:end], text[end:]
            if rest.endswith("\0"):
                rest = rest.rstrip("\0") + "\0"
        else:  # a power cut pads a file with zeros, and DOS ends one with Ctrl-Z
            text = text.rstrip("\0\x1a")
        if "\0" in text:
            raise _not_text(path)
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
        if text:
            yield text


def _read_bytes(path: Path, most_bytes: int) -> Iterator[bytes]:
    """Ends with an empty block."""
    try:
        with open(path, "rb") as file:
            size, count = os.fstat(file.fileno()).st_size, 0  # a pipe states no size
            while data := file.read(_BLOCK_BYTES):
                count += len(data)
                if max(size, count) > most_bytes:
                    raise InputError(
                        f"{path} is larger than the limit of {most_bytes / MEGABYTE:g} MB for "
                        "such a file: check that it is the right one"
                    )
                yield data
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}): check the path") from None
    yield b""


def _decoder(start: bytes) -> io.IncrementalNewlineDecoder:
    decoder = codecs.getincrementaldecoder(_encoding(start))("replace")
    return io.IncrementalNewlineDecoder(decoder, translate=True)


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by a zero in every other byte.
    even, odd = start[0:16:2], start[1:16:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    # Numbers and keywords are ASCII, so an unknown code page can spoil only comments and names.
    return "utf-8"


def _not_text(path: Path) -> InputError:
    return InputError(f"{path} is not a text file: give the text file, or save it as UTF-8")
