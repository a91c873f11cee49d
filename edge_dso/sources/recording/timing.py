"""When each image was taken: from a file of times, or else from the images' names."""

import logging
from array import array
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.rows import NS_PER_SECOND
from edge_dso.sources.recording.name_times import times_in_names
from edge_dso.sources.recording.store import ImageStore, stem
from edge_dso.sources.recording.times_file import read_entries

_log = logging.getLogger(__name__)

ASSUMED_FPS = 30


@dataclass(frozen=True)
class Timing:
    """One entry for each frame, in the order of play."""

    images: "array[int]"
    times_ns: "array[int]"
    exposures_us: "array[float]"
    """Zero where unknown."""


def timing_from_file(store: ImageStore, path: Path, numbers_are_lines: bool = False) -> Timing:
    image_keys = _keys(list(store.stems()))
    entries = read_entries(path, lambda names: bool(np.isin(_keys(names), image_keys).any()))
    times, count = entries.times_ns, len(entries.times_ns)
    if entries.names is not None:
        line_keys = _keys(entries.names)
    elif numbers_are_lines and count > len(store):
        line_keys = _keys(list(map(str, range(count))))
    else:
        line_keys = _keys(["unnamed"]).repeat(count)
    images = _images_of_lines(store, path, image_keys, line_keys)
    lines = np.flatnonzero(images >= 0)
    if len(lines) < max(len(images), len(store)):
        _log.warning(
            "%s: playing %d frames, and leaving out %d lines without an image and %d images "
            "without a line",
            *(path, len(lines), len(images) - len(lines), len(store) - len(lines)),
        )
    if np.any(np.diff(times[lines]) <= 0):  # a spreadsheet may have sorted the lines
        lines = lines[np.argsort(images[lines])]
    check_steps(path, np.diff(times[lines]))
    return Timing(
        array("q", images[lines].astype(np.int64).tobytes()),
        array("q", times[lines].tobytes()),
        array("d", entries.exposures_us[lines].tobytes()),
    )


def timing_from_names(store: ImageStore, is_timed: bool = True) -> Timing:
    times_ns = times_in_names(store.stems())
    if times_ns is None:
        if is_timed:
            _log.warning(
                "%s has no times.txt, and its names are not times: assuming %d frames a second",
                *(store.path, ASSUMED_FPS),
            )
        times_ns = np.arange(len(store), dtype=np.int64) * NS_PER_SECOND // ASSUMED_FPS
    order = np.argsort(times_ns).astype(np.int64)
    return Timing(
        array("q", order.tobytes()),
        array("q", times_ns[order].tobytes()),
        array("d", [0]) * len(store),
    )


def _keys(names: list[str]) -> NDArray[np.int64]:
    """The same for 00012.png, 00012, and the 12 or 12.0 that a spreadsheet makes of it."""
    # As a rule, all are a number between one folder and one suffix, and can be cut out at once.
    before, _, after = names[0].rpartition(stem(names[0]) or names[0] or ".")
    plain = names
    if before or after:
        joined = "\n" + "\n".join(names) + "\n"
        plain = joined.replace("\n" + before, "\n").replace(after + "\n", "\n")[1:-1].split("\n")
    if len(plain) != len(names) or not "".join(plain).isdigit():
        plain = [_without_trailing_zeros(stem(name)) for name in names]
    return np.fromiter(map(hash, map(str.lstrip, plain, repeat("0"))), np.int64, len(plain))


def _without_trailing_zeros(name: str) -> str:
    return name.rstrip("0").rstrip(".") if "." in name else name


def _images_of_lines(
    store: ImageStore, path: Path, image_keys: NDArray[np.int64], line_keys: NDArray[np.int64]
) -> NDArray[np.intp]:
    """For each line its image, or -1: by name, or by position where the ids are not the names."""
    order = np.argsort(image_keys, kind="stable")
    images = order.take(np.searchsorted(image_keys, line_keys, sorter=order), mode="clip")
    images[image_keys[images] != line_keys] = -1
    named = images[images >= 0]
    has_repeats = len(named) > 0 and np.bincount(named).max() > 1
    # Ids that count from 1 beside names that count from 0 would pair each image with a wrong line.
    in_place = np.any(images == np.arange(len(images)))
    is_offset = len(named) < len(images) and not in_place and path.suffix != ".csv"
    if len(images) == len(store) and (has_repeats or is_offset or not len(named)):
        if len(named):
            _log.warning("%s: its ids are not the images' names, so they are paired in order", path)
        return np.arange(len(store))
    if has_repeats:
        name = store.name(int(np.bincount(named).argmax()))
        raise InputError(f"{path} has more than one line for {name}: keep one")
    if 2 * len(named) < min(len(images), len(store)):
        raise InputError(
            f"{path} has {len(images)} times for the {len(store)} images in {store.path}, and does "
            "not name them: give each image one line that starts with its name"
        )
    return images


def check_steps(path: Path, steps_ns: NDArray[np.int64]) -> None:
    """An odd step is the estimator's to flag. Many mean that the column is not seconds."""
    stalls = np.flatnonzero(steps_ns <= 0)
    if len(stalls):
        problem = (
            f"{path}: the time fails to rise {len(stalls)} times, first at frame {stalls[0] + 1}"
        )
        if len(stalls) > max(1, len(steps_ns) // 10):
            raise InputError(f"{problem}: write each frame's time in seconds, with all its digits")
        _log.warning("%s", problem)
    usual_step_s = np.median(steps_ns) / NS_PER_SECOND if len(steps_ns) else 0
    if usual_step_s > 1000:
        raise InputError(
            f"{path}: the frames are {usual_step_s:g} s apart: write times in seconds, or name "
            "their unit in a header such as '# id time_us'"
        )
    if usual_step_s > 2:
        _log.warning("%s: the frames are %g s apart: are the times in seconds?", path, usual_step_s)
