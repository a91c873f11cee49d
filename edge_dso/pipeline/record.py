"""Recording the camera and any IMU, range finder and barometer, without odometry."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from tqdm import tqdm

from edge_dso.aids.kinds import Aid
from edge_dso.aids.samples import AidSource
from edge_dso.camera import Camera, load_camera
from edge_dso.camera.photometric import write_response
from edge_dso.config import Config
from edge_dso.errors import InputError
from edge_dso.imu import Imu
from edge_dso.imu.folder import find_imu, places_of
from edge_dso.imu.readings import LiveImu
from edge_dso.odometry.frame import Frame
from edge_dso.pipeline.heartbeat import Journal
from edge_dso.pipeline.live import fitted
from edge_dso.pipeline.live_imu import has_imu, open_live_imu
from edge_dso.pipeline.stop import StopRequest
from edge_dso.service.camera_holder import require_free_camera
from edge_dso.sources.aids.live import live_aids
from edge_dso.sources.live import LiveCamera, open_camera, use_measured_gain
from edge_dso.sources.recording.recorder import Recorder
from edge_dso.sources.source import CameraFault

_log = logging.getLogger(__name__)
_IMU_WAIT_S = 5.0
_BEFOREHAND_NS, _AFTERWARDS_S = 200_000_000, 0.1  # of readings round the frames, for any offset
_ALL_NS = 2**63 - 1


def record(
    config: Config, folder: Path, seconds: float | None, stop: StopRequest
) -> tuple[Recorder, int]:
    """Returns the closed recorder, and how many frames were missed at the camera."""
    require_free_camera()
    with ExitStack() as stack:
        imu = stack.enter_context(closing(open_live_imu(config))) if has_imu(config) else None
        aids = stack.enter_context(live_aids(config.aids, config.imu.endpoint, imu)) if imu else {}
        source = stack.enter_context(closing(open_camera(config.camera)))
        use_measured_gain(source, config.calibration)
        try:
            first = source.read()
            if imu:
                first = _first_with_readings(source, first, imu, stop)
        except CameraFault as fault:  # nobody would want to wait for a camera that was never there
            raise InputError(str(fault)) from None
        camera = _calibration(config.calibration, first, source.linear)
        mounting = _mounting(config, camera)
        with closing(Recorder(folder, camera, mounting, config.aids.placement)) as recorder:
            if camera is None and source.linear:
                write_response(folder / "pcalib.txt", np.array([0.0, 1.0]))
            frames = _frames(source, first, seconds or math.inf, stop)
            for frame in tqdm(frames, unit=" frames", leave=False, disable=None):
                if recorder.failure:
                    break
                if imu:
                    _add_readings(recorder, imu, aids)
                recorder.add(frame)
            if imu:
                time.sleep(_AFTERWARDS_S)
                _add_readings(recorder, imu, aids)
    return recorder, source.dropped


def _add_readings(recorder: Recorder, imu: LiveImu, aids: dict[Aid, AidSource]) -> None:
    recorder.add_readings(imu.read_until(_ALL_NS))
    for aid, source in aids.items():
        recorder.add_samples(aid, source.read_until(_ALL_NS))


def _first_with_readings(
    source: LiveCamera, frame: Frame, imu: LiveImu, stop: StopRequest
) -> Frame:
    """Lets frames go by until the IMU's readings have begun, or for a few seconds."""
    give_up_at = time.monotonic() + _IMU_WAIT_S
    while not len(imu.read_until(frame.time_ns - _BEFOREHAND_NS)) and not stop.requested:
        if time.monotonic() > give_up_at:
            _log.warning("recording without the IMU until it comes: %s", imu.complaint())
            break
        frame = source.read()
    return frame


def _mounting(config: Config, camera: Camera | None) -> Imu | None:
    """None without one: this may be the very recording to make it from."""
    if camera is None or not has_imu(config):
        return None
    try:
        return find_imu(places_of(config.calibration), lens=camera.lens)[0]
    except InputError as error:
        _log.warning("recording without the IMU's mounting: %s", error)
        return None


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
