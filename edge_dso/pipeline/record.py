"""Recording the camera, without odometry."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from tqdm import tqdm

from edge_dso.camera import Camera, load_camera
from edge_dso.camera.photometric import write_response
from edge_dso.config import Config
from edge_dso.errors import InputError
from edge_dso.frame import Frame
from edge_dso.pipeline.heartbeat import Journal
from edge_dso.pipeline.live import fitted
from edge_dso.pipeline.stop import StopRequest
from edge_dso.recorder import Recorder
from edge_dso.service.camera_holder import require_free_camera
from edge_dso.sources.live import LiveCamera, open_camera
from edge_dso.sources.source import CameraFault

_log = logging.getLogger(__name__)


def record(
    config: Config, folder: Path, seconds: float | None, stop: StopRequest
) -> tuple[Recorder, int]:
    """Returns the closed recorder, and how many frames were missed at the camera."""
    require_free_camera()
    with closing(open_camera(config.camera)) as source:
        try:
            first = source.read()
        except CameraFault as fault:  # nobody would want to wait for a camera that was never there
            raise InputError(str(fault)) from None
        camera = _calibration(config.calibration, first, source.linear)
        with closing(Recorder(folder, camera)) as recorder:
            if camera is None and source.linear:
                write_response(folder / "pcalib.txt", np.array([0.0, 1.0]))
            frames = _frames(source, first, seconds or math.inf, stop)
            for frame in tqdm(frames, unit=" frames", leave=False, disable=None):
                if recorder.failure:
                    break
                recorder.add(frame)
    return recorder, source.dropped


def _frames(source: LiveCamera, first: Frame, seconds: float, stop: StopRequest) -> Iterator[Frame]:
    """`first` and those that follow it. Waits out camera faults, but not past the end."""
    journal, give_up_at = Journal(), time.monotonic() + seconds
    yield first
    while not stop.requested:
        try:
            frame = source.read()
        except CameraFault as fault:
            journal.note("no_camera", str(fault))
            if time.monotonic() >= give_up_at:
                return
            continue
        if frame.time_ns - first.time_ns >= seconds * 1e9:
            return
        yield frame


def _calibration(path: Path | None, frame: Frame, is_linear: bool) -> Camera | None:
    """None without one that fits: this may be the very recording to make it from."""
    try:
        if path is not None:
            return fitted(load_camera(path), path, frame, is_linear)
    except InputError as error:
        _log.warning("%s", error)
    _log.warning("recording without a lens calibration: `run` will need one, given with --camera")
    return None
