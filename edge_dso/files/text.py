"""Text files in whichever encoding an editor chose."""

import codecs
from pathlib import Path

from edge_dso.errors import InputError

MEGABYTE = 1 << 20

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {
    "\r\n": "\n",
    "\r": "\n",
    "\N{NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
    "\N{ZERO WIDTH SPACE}": "",
}


def read_text(path: Path, most_bytes: int = 4 * MEGABYTE) -> str:
    """The file's text, with plain line ends and spaces, and no byte-order mark."""
    data = _read_bytes(path, most_bytes)
    # A power cut pads a file with zeros, and DOS ends one with Ctrl-Z.
    text = _decode(data).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file: give the text file, or save it as UTF-8")
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return text


def _read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}): check the path") from None
    if len(data) > most_bytes:
        raise InputError(
            f"{path} is larger than the limit of {most_bytes / MEGABYTE:g} MB for such a file: "
            "check that it is the right one"
        )
    return data


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    # Unmarked UTF-16 shows itself by a zero in every other byte.
    even, odd = data[0:16:2], data[1:16:2]
    if odd and all(even) and not any(odd):
        return data.decode("utf-16-le", "replace")
    if odd and all(odd) and not any(even):
        return data.decode("utf-16-be", "replace")
    # Numbers and keywords are ASCII, so an unknown code page can spoil only comments and names.
    return data.decode("utf-8", "replace")
