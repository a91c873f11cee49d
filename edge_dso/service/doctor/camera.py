"""Checks of the camera and its calibration."""

import math
import os
from collections import deque
from contextlib import closing
from glob import glob
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_dso.camera import load_camera
from edge_dso.config import Config
from edge_dso.errors import InputError
from edge_dso.odometry.frame import Frame
from edge_dso.service.camera_holder import SERVICE_HOLDS_CAMERA
from edge_dso.service.doctor.exposure import check_exposure
from edge_dso.service.doctor.finding import Finding, Verdict
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.exposure import TARGET_LIGHT, rough_light
from edge_dso.sources.live import LiveCamera, driver_of, open_camera, use_measured_gain
from edge_dso.sources.sensor import rate_warnings
from edge_dso.sources.source import CameraFault
from edge_dso.sources.v4l2 import tegra

_PI_NODES = (
    "/dev/video*",
    "/dev/media*",
    "/dev/v4l-subdev*",
    "/dev/dma_heap/vidbuf_cached",
    "/dev/dma_heap/linux,cma",
)
_FRAMES, _MOST_FRAMES, _FRAMES_AT_REST = 30, 150, 10
_LEAST_SHARE_OF_RATE = 0.6
_MOST_JITTER_S = 0.003
_DARK, _BRIGHT = TARGET_LIGHT / 5, 0.7


class Sample(NamedTuple):
    frame: Frame
    linear: bool


class CameraReport(NamedTuple):
    stream: Finding
    exposure: Finding
    sample: Sample | None


def check_permissions(config: CameraConfig) -> Finding:
    if driver_of(config) == "picamera2":
        nodes = [node for pattern in _PI_NODES for node in sorted(glob(pattern))]
    else:
        nodes = [config.device_path] if os.path.exists(config.device_path) else []
        nodes += sorted(glob(tegra.CHANNELS))
    if not nodes:
        return Finding(Verdict.SKIPPED, "there is no camera device to open")
    for node in nodes:
        if not os.access(node, os.R_OK | os.W_OK):
            remedy = (
                "`sudo edge-dso install-service` adds the udev rule for it"
                if "dma_heap" in node
                else "run `sudo usermod -aG video $USER`, and log in again"
            )
            return Finding(Verdict.FAILED, f"you may not open {node}: {remedy}")
    return Finding(Verdict.OK, "you may open the camera's devices")


def check_camera(config: Config, *, service_runs: bool, with_exposure: bool) -> CameraReport:
    untried = Finding(Verdict.SKIPPED, "there are no frames to look at")
    if service_runs:
        return CameraReport(Finding(Verdict.SKIPPED, SERVICE_HOLDS_CAMERA), untried, None)
    try:
        with closing(open_camera(config.camera)) as camera:
            use_measured_gain(camera, config.calibration)
            frames, counts = _settled_stream(camera)
            finding = _stream_finding(camera, frames, counts, config.camera.fps)
            exposure = check_exposure(camera) if with_exposure else untried
            return CameraReport(finding, exposure, Sample(frames[-1], camera.linear))
    except (InputError, CameraFault) as error:
        return CameraReport(Finding(Verdict.FAILED, str(error)), untried, None)


def check_calibration(path: Path | None, sample: Sample | None) -> Finding:
    if path is None or not path.exists():
        remedy = f"`edge-dso calibrate --out {path or 'DIR'}`"
        remedy += "" if path else ", and set `calibration: DIR` in the config"
        return Finding(Verdict.FAILED, f"there is no lens calibration: run {remedy}")
    try:
        camera = load_camera(path)
        if sample is not None:
            camera.scaled_to(*reversed(sample.frame.pixels.shape))
    except InputError as error:
        return Finding(Verdict.FAILED, str(error))
    seen = f"{camera.lens.model} lens, {camera.width} x {camera.height}"
    if camera.inverse_response is None and sample is not None and not sample.linear:
        return Finding(Verdict.WARNING, f"{seen}, no response: run `edge-dso calibrate response`")
    if camera.vignette is None:
        return Finding(Verdict.WARNING, f"{seen}, no vignette: run `edge-dso calibrate vignette`")
    return Finding(Verdict.OK, f"{seen}, with a vignette")


def _settled_stream(camera: LiveCamera) -> tuple[list[Frame], list[int]]:
    """The last frames before automatic exposure came to rest, and the camera's count of each."""
    frames: deque[Frame] = deque(maxlen=_FRAMES)
    counts: deque[int] = deque(maxlen=_FRAMES)
    for count in range(_MOST_FRAMES):
        frames.append(camera.read())
        counts.append(count + camera.dropped)
        exposures = {frame.exposure_us for frame in list(frames)[-_FRAMES_AT_REST:]}
        if len(frames) == _FRAMES and len(exposures) == 1:
            break
    return list(frames), list(counts)


def _stream_finding(
    camera: LiveCamera, frames: list[Frame], counts: list[int], asked_fps: float
) -> Finding:
    periods_s = np.diff([frame.time_ns for frame in frames]) / 1e9 / np.diff(counts)
    fps = 1 / max(float(periods_s.mean()), 1e-9)
    last = frames[-1]
    exposure = f"{last.exposure_us:.0f} us" if last.exposure_us else "unknown"
    seen = f"{camera.description}, {fps:.0f} fps, exposure x gain {exposure}"
    warnings = [*camera.warnings, *rate_warnings(fps, asked_fps)]
    warnings += _lighting_warnings(last, linear=camera.linear)
    if (jitter_s := periods_s.std() / math.sqrt(2)) > _MOST_JITTER_S:
        warnings.append(
            f"frame times scatter by {1000 * jitter_s:.0f} ms, which an IMU cannot be matched to: "
            "give the camera a port of its own, and more light"
        )
    verdict = Verdict.WARNING if warnings else Verdict.OK
    if fps < _LEAST_SHARE_OF_RATE * asked_fps:
        verdict = Verdict.FAILED
    return Finding(verdict, "; ".join([seen, *dict.fromkeys(warnings)]))


def _lighting_warnings(frame: Frame, *, linear: bool) -> list[str]:
    light = rough_light(frame.pixels, linear=linear).mean()
    seen = f"{light:.0%} of saturation, where {TARGET_LIGHT:.0%} is best"
    if light < _DARK:
        remedy = "uncap the lens, open its iris, or raise camera.max_exposure_us"
        return [f"the image is dark, at {seen}: {remedy}"]
    if light > _BRIGHT:
        remedy = "close the lens's iris, or shorten camera.exposure_us"
        return [f"the image is white, at {seen}: {remedy}"]
    return []
