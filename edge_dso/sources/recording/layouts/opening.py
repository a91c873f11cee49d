"""From a path to a recording."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from edge_dso.camera.folder import find_file
from edge_dso.errors import InputError
from edge_dso.sources.recording import video
from edge_dso.sources.recording.footage import Footage
from edge_dso.sources.recording.layouts import ros
from edge_dso.sources.recording.layouts.archive import Archive, is_whole_recording
from edge_dso.sources.recording.layouts.layout import Layout
from edge_dso.sources.recording.layouts.search import find_layout
from edge_dso.sources.recording.recording import Recording
from edge_dso.sources.recording.sequence import ImageSequence, Stills
from edge_dso.sources.recording.store import open_store
from edge_dso.sources.recording.timing import timing_from_file, timing_from_names


def open_recording(
    path: Path | str, *, topics: Sequence[str] = (), stills: bool = False
) -> Recording:
    """`topics` picks a bag's camera and IMU. `stills` are photos, whose times do not matter."""
    path = Path(path)
    if not is_whole_recording(path):
        return _open(find_layout(path), None, topics, stills)
    archive = Archive(path)
    try:
        layout = find_layout(archive.folder)
        times = layout.times or find_file([path.parent], "times.txt")
        layout = replace(layout, places=[*layout.places, path.parent], times=times)
        recording = _open(layout, archive, topics, stills)
    except InputError as error:
        archive.close()
        raise InputError(str(error).replace(str(archive.folder), str(path))) from None
    recording.resources.callback(archive.close)
    return recording


def _open(
    layout: Layout, archive: Archive | None, topics: Sequence[str], stills: bool
) -> Recording:
    if ros.is_bag(layout.frames):
        from edge_dso.sources.recording.bag import BagRecording

        return BagRecording(layout.frames, layout.places, topics)
    if topics:
        raise InputError(f"{layout.frames} is no ROS bag, and has no topics: leave out --topic")
    footage = _footage(layout, archive, stills)
    return Recording(footage, layout.places, layout.camera_number, layout.imu_places)


def _footage(layout: Layout, archive: Archive | None, stills: bool) -> Footage:
    frames = layout.frames
    if frames.is_file() and frames.suffix.lower() in video.SUFFIXES:
        return video.Video(frames, is_timed=not stills)
    store = (archive.store if archive and frames.is_dir() else open_store)(frames, layout.only)
    if layout.times:
        timing = timing_from_file(store, layout.times, layout.numbers_are_lines)
    else:
        timing = timing_from_names(store, is_timed=not stills)
    return (Stills if stills else ImageSequence)(store, timing)
