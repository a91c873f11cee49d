"""A run on the configured camera."""

import logging
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edge_dso.aids.placement import Placement
from edge_dso.camera import Camera, load_camera
from edge_dso.config import Config
from edge_dso.errors import InputError
from edge_dso.imu import Imu
from edge_dso.imu.folder import find_imu, places_of
from edge_dso.odometry.frame import Frame
from edge_dso.pipeline.aid_feed import AidFeed
from edge_dso.pipeline.heartbeat import Journal
from edge_dso.pipeline.imu_feed import ImuFeed
from edge_dso.pipeline.live_imu import RecordedToo, has_imu, open_live_imu, require_imu
from edge_dso.pipeline.loop import FrameLoop
from edge_dso.pipeline.outputs import Outputs, track_into
from edge_dso.pipeline.piloting import pilot_by, start_link
from edge_dso.pipeline.standby_recorder import StandbyRecorder
from edge_dso.pipeline.stop import StopRequest
from edge_dso.service.camera_holder import require_free_camera
from edge_dso.service.fresh_start import publisher_or_fresh_start, with_fresh_starts
from edge_dso.sources.aids.live import live_aids
from edge_dso.sources.live import open_camera, use_measured_gain
from edge_dso.sources.raw import LentFrame
from edge_dso.sources.recording.recorder import Recorder
from edge_dso.stream.endpoint import DEFAULT_ENDPOINT

_log = logging.getLogger(__name__)


def fly(
    config: Config,
    outputs: Outputs,
    stop: StopRequest,
    record_into: Path | None,
    *,
    with_imu: bool = False,
) -> dict[str, Any]:
    """Run until a stop is requested, whatever the camera and the link do. Returns the stats.

    An IMU that the config names is always used. `with_imu` insists that there is one.
    """
    calibrated = _calibration(config.calibration)
    imu = None
    if with_imu or has_imu(config):
        require_imu(config)
        imu, _ = find_imu(places_of(config.calibration), lens=calibrated.lens)
    require_free_camera()
    with ExitStack() as stack:
        source = stack.enter_context(closing(open_camera(config.camera)))
        source.lends = True
        use_measured_gain(source, config.calibration)
        endpoint = config.publish.endpoint or DEFAULT_ENDPOINT
        publisher = stack.enter_context(closing(publisher_or_fresh_start(endpoint)))
        _log.info("publishing on %s", endpoint)
        points = config.publish.points
        link = readings = feed = aid_feed = None
        if config.autopilot.address:
            link = start_link(config.autopilot, reads_imu=not config.imu.endpoint)
            stack.callback(link.close)
        if imu:
            readings = RecordedToo(
                link if link and not config.imu.endpoint else open_live_imu(config)
            )
            stack.callback(readings.close)
            feed = ImuFeed(imu, readings, complaint=readings.complaint)
            if aids := stack.enter_context(live_aids(config.aids, config.imu.endpoint, link)):
                aid_feed = AidFeed(aids, config.aids.placement, feed, logs_faults=True)
        frames = with_fresh_starts(source)
        loop = FrameLoop(
            frames,
            stop,
            publisher,
            publish_points=points,
            journal=Journal(),
            imu_feed=feed,
            aid_feed=aid_feed,
        )
        sinks = [pilot_by(link, loop, feed)] if link and feed else []
        with loop:
            # Only a frame tells which mode the sensor is in.
            if (first := loop.next_frame()) is None:
                outputs.write_stats(stats := loop.monitor.stats(None))
                return stats
            camera = fitted(calibrated, config.calibration, first, source.linear)
            if recorder := _recorder(
                record_into, config.record, camera, imu, config.aids.placement
            ):
                stack.callback(recorder.close)
                sinks.append(lambda frame, pose: recorder.add(frame))
                if readings:
                    readings.recorder = recorder
                if aid_feed:
                    aid_feed.recorder = recorder
            preset, threads = config.odometry.preset, config.odometry.threads or 2
            return track_into(outputs, loop, camera, preset, threads, sinks)


def _calibration(path: Path | None) -> Camera:
    if path is None:
        raise InputError(
            "the camera has no lens calibration: make one with `edge-dso calibrate`, then name it "
            "with --camera, or as `calibration:` in the config"
        )
    if not path.exists():
        raise InputError(
            f"there is no lens calibration at {path}: make one with `edge-dso calibrate`"
        )
    return load_camera(path)


def fitted(camera: Camera, path: Path | None, frame: Frame, is_linear: bool) -> Camera:
    """The calibration, for the frames that the sensor really gives."""
    height, width = frame.format.shape if isinstance(frame, LentFrame) else frame.pixels.shape
    if (width, height) != (camera.width, camera.height):
        sizes = camera.width, camera.height, width, height
        try:
            camera = camera.scaled_to(width, height)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        _log.info("the calibration is scaled from %d x %d to %d x %d", *sizes)
    if is_linear and camera.inverse_response is None:
        return replace(camera, inverse_response=np.array([0.0, 1.0]))
    return camera


def _recorder(
    folder: Path | None, parent: Path | None, camera: Camera, imu: Imu | None, placement: Placement
) -> Recorder | StandbyRecorder | None:
    """`folder` was asked for just now; `parent` is configured, and must not ground the vehicle."""
    begin = partial(Recorder, camera=camera, imu=imu, placement=placement)
    if folder:
        return begin(folder)
    return StandbyRecorder(parent, begin) if parent else None
