"""The times of a video's frames, from a file beside it."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from edge_dso.camera.folder import find_file
from edge_dso.errors import InputError
from edge_dso.files.table import Table
from edge_dso.sources.recording.times_file import Entries, read_entries
from edge_dso.sources.recording.timing import check_steps

_log = logging.getLogger(__name__)

_STEPS_S = (0.001, 1.0)
_FRAMES_LOST_AT_THE_END = 2


def times_beside(video: Path, stated_count: int, count: Callable[[], int]) -> Entries | None:
    """Only a file with a line for each frame: it may belong to another video, or to images."""
    path = _find(video)
    if path is None:
        return None
    try:
        entries = read_entries(path, steps_s=_STEPS_S)
        check_steps(path, np.diff(entries.times_ns))
    except InputError as error:
        _log.warning("%s. Until then it is ignored, and %s keeps its own times", error, video)
        return None
    lines = len(entries.times_ns)
    if lines != stated_count and abs((frames := count()) - lines) > _FRAMES_LOST_AT_THE_END:
        _log.warning(
            "%s is ignored, as it has %d times for the %d frames of %s: give each frame a line",
            *(path, lines, frames, video),
        )
        return None
    return entries


def _find(video: Path) -> Path | None:
    own = [video.with_name(name + ".pts") for name in (video.stem, video.name)]
    own += [video.with_name(f"{video.stem}_{name}.txt") for name in ("times", "timestamps", "pts")]
    shared = find_file([video.parent], "times.txt", "timestamps.txt", "timestamps.pts", "pts.txt")
    namesakes = (video.with_suffix(suffix) for suffix in (".txt", ".csv"))
    found = next((path for path in own if path.is_file()), shared)
    return found or next(filter(_may_hold_times, namesakes), None)


def _may_hold_times(path: Path) -> bool:
    """A video's namesake may as well be notes, or its trajectory."""
    with suppress(InputError):
        table = Table(path)
        return 0 < table.width <= 3 and bool(np.isfinite(table.sample(0)).all())
    return False
