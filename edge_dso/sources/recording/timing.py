"""When each image was taken: from a file of times, or else from the images' names."""

import logging
import re
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.rows import NS_PER_SECOND
from edge_dso.sources.recording.store import ImageStore, stem
from edge_dso.sources.recording.times_file import read_entries

_log = logging.getLogger(__name__)

ASSUMED_FPS = 30

_TIME_IN_NAME = re.compile(r"[^0-9]*([0-9]{1,19})(?:\.([0-9]{1,9}))?[^0-9]*")


@dataclass(frozen=True)
class Timing:
    """One entry for each frame, in the order of play."""

    images: "array[int]"
    times_ns: "array[int]"
    exposures_us: "array[float]"
    """Zero where unknown."""


def timing_from_file(store: ImageStore, path: Path) -> Timing:
    keys, times_ns, exposures_us = array("q"), array("q"), array("d")
    for entry in read_entries(path):
        keys.append(_key(entry.name or "unnamed"))
        times_ns.append(entry.time_ns)
        exposures_us.append(entry.exposure_us)
    images = _images_of_lines(store, path, np.asarray(keys))
    lines = np.flatnonzero(images >= 0)
    if len(lines) < max(len(images), len(store)):
        _log.warning(
            "%s: playing %d frames, and leaving out %d lines without an image and %d images "
            "without a line",
            *(path, len(lines), len(images) - len(lines), len(store) - len(lines)),
        )
    times = np.asarray(times_ns)
    if np.any(np.diff(times[lines]) <= 0):  # a spreadsheet may have sorted the lines
        lines = lines[np.argsort(images[lines])]
    _check_steps(path, np.diff(times[lines]))
    return Timing(
        array("q", images[lines].tobytes()),
        array("q", times[lines].tobytes()),
        array("d", np.asarray(exposures_us)[lines].tobytes()),
    )


def timing_from_names(store: ImageStore) -> Timing:
    indices = range(len(store))
    times_ns = _times_in_names(store)
    if times_ns is None:
        _log.warning(
            "%s has no times.txt, and its names are not times: assuming %d frames a second",
            *(store.path, ASSUMED_FPS),
        )
        times_ns = array("q", (index * NS_PER_SECOND // ASSUMED_FPS for index in indices))
    return Timing(array("q", indices), times_ns, array("d", [0]) * len(store))


def _key(name: str) -> int:
    """The same for 00012.png, 00012, and the 12 or 12.0 that a spreadsheet makes of it."""
    name = stem(name)
    return hash((name.rstrip("0").rstrip(".") if "." in name else name).lstrip("0"))


def _images_of_lines(
    store: ImageStore, path: Path, line_keys: NDArray[np.int64]
) -> NDArray[np.intp]:
    """For each line its image, or -1: by name, or by position where the ids are not the names."""
    image_keys = np.fromiter((_key(store.name(i)) for i in range(len(store))), np.int64)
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


def _check_steps(path: Path, steps_ns: NDArray[np.int64]) -> None:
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
        raise InputError(f"{path}: the frames are {usual_step_s:g} s apart: write times in seconds")
    if usual_step_s > 5:
        _log.warning("%s: the frames are %g s apart: are the times in seconds?", path, usual_step_s)


def _times_in_names(store: ImageStore) -> "array[int] | None":
    """Seconds with a fraction, nanoseconds, or dates in milliseconds or microseconds."""
    times_ns = array("q")
    for index in range(len(store)):
        found = _TIME_IN_NAME.fullmatch(stem(store.name(index)))
        if not found:
            return None
        whole, fraction = found.groups()
        time_ns = int(whole + fraction.ljust(9, "0")) if fraction else int(whole)
        if time_ns >= 2**63:
            return None
        times_ns.append(time_ns)
    steps = np.diff(times_ns)
    if not len(steps) or steps.min() <= 0:
        return None
    # A frame counter takes steps far too small for any of these.
    for unit_ns, digits in ((1, None), (1000, 16), (1_000_000, 13)):
        is_date = digits is None or (
            len(str(times_ns[-1])) == digits and times_ns[-1] * unit_ns < 2**62
        )
        if is_date and np.median(steps) * unit_ns > 1e6:
            return array("q", (time * unit_ns for time in times_ns))
    return None
