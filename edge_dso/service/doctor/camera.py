"""Checks of the camera and its calibration."""

import os
from contextlib import closing
from glob import glob
from pathlib import Path
from typing import NamedTuple

from edge_dso.camera import load_camera
from edge_dso.errors import InputError
from edge_dso.frame import Frame
from edge_dso.service.camera_holder import SERVICE_HOLDS_CAMERA
from edge_dso.service.doctor.finding import Finding, Verdict
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.live import driver_of, open_camera
from edge_dso.sources.source import CameraFault

_PI_NODES = (
    "/dev/video*",
    "/dev/media*",
    "/dev/v4l-subdev*",
    "/dev/dma_heap/vidbuf_cached",
    "/dev/dma_heap/linux,cma",
)
_FRAMES = 45
"""Enough for automatic exposure to get most of the way."""
_DARK, _BRIGHT = 0.02, 0.9


class Sample(NamedTuple):
    frame: Frame
    linear: bool


def check_permissions(config: CameraConfig) -> Finding:
    if driver_of(config) == "picamera2":
        nodes = [node for pattern in _PI_NODES for node in sorted(glob(pattern))]
    else:
        nodes = [config.device_path] if os.path.exists(config.device_path) else []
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


def check_camera(config: CameraConfig, *, service_runs: bool) -> tuple[Finding, Sample | None]:
    if service_runs:
        return Finding(Verdict.SKIPPED, SERVICE_HOLDS_CAMERA), None
    try:
        with closing(open_camera(config)) as camera:
            first = last = camera.read()
            for _ in range(_FRAMES):
                last = camera.read()
    except (InputError, CameraFault) as error:
        return Finding(Verdict.FAILED, str(error)), None
    fps = (_FRAMES + camera.dropped) * 1e9 / max(last.time_ns - first.time_ns, 1)
    exposure = f"{last.exposure_us:.0f} us" if last.exposure_us else "unknown"
    seen = f"{camera.description}, {fps:.0f} fps, exposure x gain {exposure}"
    warnings = [*camera.warnings, *_lighting_warnings(last)]
    verdict = Verdict.WARNING if warnings else Verdict.OK
    return Finding(verdict, "; ".join([seen, *warnings])), Sample(last, camera.linear)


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


def _lighting_warnings(frame: Frame) -> list[str]:
    level = frame.pixels.mean() / 65535
    if level < _DARK:
        return ["the image is dark: uncap the lens, open its iris, or raise camera.max_exposure_us"]
    if level > _BRIGHT:
        return ["the image is white: close the lens's iris, or shorten camera.exposure_us"]
    return []
