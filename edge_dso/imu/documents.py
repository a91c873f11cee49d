"""What the IMU's YAML files share: keys however they are spelled, and numbers however written."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from edge_dso.errors import InputError

Fields = dict[str, Any]


def plain(key: object) -> str:
    return re.sub(r"[-_.\s]", "", str(key).lower())


def fields_of(mapping: object) -> Fields:
    items = mapping.items() if isinstance(mapping, dict) else ()
    return {plain(key): value for key, value in items}


def numbers_in(value: object, key: str) -> list[float]:
    """A number, a list, a list of rows, or a matrix with `data`, flattened."""
    if isinstance(value, dict):
        return numbers_in(fields_of(value).get("data"), key)
    if isinstance(value, list):
        return [number for item in value for number in numbers_in(item, key)]
    try:
        return [float(str(value))]
    except ValueError:
        shown = "an empty value" if value is None else repr(str(value)[:40])
        raise InputError(f"{shown} in {key} is not a number: correct it") from None


def number_in(value: object, key: str) -> float:
    numbers = numbers_in(value, key)
    if len(numbers) != 1:
        raise InputError(f"{key} holds {len(numbers)} numbers: give one")
    return numbers[0]


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def candidates(places: Sequence[Path], patterns: Sequence[str]) -> Iterator[list[Path]]:
    """Each place that is a file, and each folder's files that fit one pattern, best first."""
    for place in places:
        if not place.is_dir():
            yield from [[place]] if place.exists() else []
            continue
        files = sorted(path for path in place.iterdir() if not path.name.startswith("."))
        for pattern in patterns:
            if found := [path for path in files if fnmatch(path.name.lower(), pattern)]:
                yield found


def one_of_several(paths: Sequence[Path], name: str) -> InputError:
    return InputError(
        f"{paths[0].parent} has both {paths[0].name} and {paths[1].name}: "
        f"rename the one to use to {name}"
    )
