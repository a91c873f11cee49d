"""The XML that OpenCV's FileStorage writes, as the same values that its YAML gives."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from edge_dso.errors import InputError


def parse_opencv_xml(path: Path, text: str) -> dict[str, Any]:
    """The top-level entries: a word, or the list of words in a sequence or a matrix."""
    if "<!DOCTYPE" in text:  # its entities could expand without limit
        raise InputError(f"{path} has a DOCTYPE, which OpenCV never writes: remove it")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML ({error}): correct it") from None
    entries = {entry.tag: entry.findtext("data", entry.text or "").split() for entry in root}
    return {key: words[0] if len(words) == 1 else words for key, words in entries.items()}
