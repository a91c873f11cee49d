"""Raspberry Pi cameras, through picamera2's raw stream, which no ISP stage has touched."""

import concurrent.futures
import contextlib
import os
import re
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from edge_dso.errors import InputError
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.exposure import Exposure, ExposureLimits
from edge_dso.sources.pi_library import PiLibrary
from edge_dso.sources.raw import Layout, LentFrame, RawFormat
from edge_dso.sources.sensor import BUFFERS, FIRST_FRAME_S, STALL_S, Capture, rate_warnings
from edge_dso.sources.source import CameraFault

_GLOBAL_SHUTTERS = ("imx296", "imx900", "ov9281", "ov9282", "ov7251", "ar0234", "ar0144", "mira")
_RAW_NAME = re.compile(r"(?P<colours>R|S[RGB]{4})(?P<bits>\d+)(?P<packed>_CSI2P)?")
_UNUSED_MAIN_STREAM = {"format": "YUV420", "size": (320, 240)}
_FRAMES_BETWEEN_LOGS = 300
_LIKELY_REMEDIES = "stop other camera programs, and see that `rpicam-hello` works"


class PiSensor:
    """A `Sensor` over libcamera."""

    def __init__(self, library: PiLibrary, config: CameraConfig) -> None:
        self._library = library
        self._mapped_array = library.picamera2.MappedArray
        self._frame_us = round(1e6 / config.fps)
        self._timeout_s = FIRST_FRAME_S
        self._sequence = self._captures = 0
        self._last_end_ns: int | None = None
        with self._as_fault("the camera does not open"):
            self._find(config.index)
            self._camera = _acquire(library.picamera2.Picamera2, config.index)
            try:
                self._configure(config)
            except BaseException:
                self.close()
                raise

    def start(self, exposure: Exposure | None) -> None:
        with self._as_fault("the camera does not start"):
            if exposure is not None:
                self.set_exposure(exposure)
            self._camera.pre_callback = _stamp_arrival
            self._camera.start()

    def capture(self) -> Capture:
        return self.lend().kept()

    def lend(self) -> Capture:
        try:
            request = self._camera.capture_request(wait=self._timeout_s)
        except concurrent.futures.TimeoutError:
            # The job is still queued, and would swallow a buffer and block the stop behind it.
            self._camera.cancel_all_and_flush()
            raise self._fault("the camera has stalled", "check its cable and its power") from None
        self._timeout_s = STALL_S
        if self._captures % _FRAMES_BETWEEN_LOGS == 0:
            self._library.log_complaint()
        self._captures += 1
        with contextlib.ExitStack() as held:
            held.callback(self._release, request)
            mapped = self._mapped_array(request, "raw", reshape=False, write=False)
            with self._as_fault("the camera's buffer cannot be read"):
                held.enter_context(mapped)
            return self._read(request, mapped.array, held)

    def set_exposure(self, exposure: Exposure) -> None:
        # picamera2's own thread swaps the pending controls under this lock, and could lose ours.
        with self._camera.request_lock:
            self._camera.set_controls(
                {"ExposureTime": max(1, round(exposure.time_us)), "AnalogueGain": exposure.gain}
            )

    def close(self) -> None:
        with contextlib.suppress(RuntimeError, OSError):
            self._camera.close()

    def _find(self, index: int) -> None:
        cameras = self._library.picamera2.Picamera2.global_camera_info
        if index >= len(cameras()):
            self._library.take_complaint()  # a second look repeats those that still hold
            self._library.list_cameras_again()
        if index >= len(cameras()):
            remedy = "check its cable, and `rpicam-hello --list-cameras`"
            raise self._fault(f"there is no camera {index}", remedy)

    def _configure(self, config: CameraConfig) -> None:
        camera = self._camera
        model = camera.camera_properties.get("Model", "camera")
        native = _RAW_NAME.fullmatch(camera.sensor_format)
        if native is None:
            raise InputError(f"{model} has no raw stream: for a USB camera set camera.device")
        size = (config.width, config.height) if config.width else camera.sensor_resolution
        wanted = {"FrameDurationLimits": (self._frame_us,) * 2, "NoiseReductionMode": 0}
        camera.configure(
            camera.create_video_configuration(
                main=_UNUSED_MAIN_STREAM,
                # Asked for a packed format, a Pi 5 would deliver a lossily compressed one.
                raw={"format": native["colours"] + native["bits"], "size": size},
                sensor={"output_size": size, "bit_depth": int(native["bits"])},
                buffer_count=BUFFERS,
                controls={name: wanted[name] for name in wanted if name in camera.camera_controls},
                display=None,
                encode=None,
            )
        )
        granted = camera.camera_configuration()
        raw = granted["raw"]
        if raw["size"] != size:
            sizes = sorted({mode["size"] for mode in camera.sensor_modes})
            raise InputError(
                f"{model} has no {size[0]} x {size[1]} mode: set camera.width and camera.height to "
                + " or ".join(f"{width} x {height}" for width, height in sizes)
            )
        self._format = _raw_format(raw, granted["sensor"]["bit_depth"], config)
        self.limits: ExposureLimits | None = _limits(camera.camera_controls, self._frame_us)
        self.size: tuple[int, int] = raw["size"]
        self.description = f"{model}, {size[0]} x {size[1]} {raw['format']}"
        self.warnings = [] if model.startswith(_GLOBAL_SHUTTERS) else [_rolling_shutter(model)]
        if durations := camera.camera_controls.get("FrameDurationLimits"):
            self.warnings += rate_warnings(1e6 / max(durations[0], self._frame_us), config.fps)

    def _release(self, request: Any) -> None:
        with self._as_fault("the camera has stopped"):
            request.release()

    def _read(self, request: Any, buffer: Any, held: contextlib.ExitStack) -> Capture:
        """The frame takes over what is `held`."""
        metadata = request.get_metadata()
        black_levels = metadata.get("SensorBlackLevels", (0,))
        raw = replace(self._format, black_level=sum(black_levels) // len(black_levels))

        # The sensor stamps the start of its readout, which is the end of the exposure.
        end_ns = metadata["SensorTimestamp"]
        if self._last_end_ns is not None:
            frame_ns = 1000 * metadata.get("FrameDuration", self._frame_us)
            self._sequence += round((end_ns - self._last_end_ns) / frame_ns)
        self._last_end_ns = end_ns

        # DigitalGain is left out: it never reaches the raw stream.
        had = Exposure(metadata.get("ExposureTime", 0), metadata.get("AnalogueGain", 0))
        time_ns, arrival_ns = end_ns - round(had.time_us * 500), request.arrival_ns
        frame = LentFrame(raw, buffer, time_ns, had.product_us or None, held.pop_all().close)
        return Capture(frame, self._sequence, arrival_ns)

    @contextlib.contextmanager
    def _as_fault(self, what: str) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, OSError) as error:
            raise self._fault(f"{what} ({error.__context__ or error})", _LIKELY_REMEDIES) from None

    def _fault(self, what: str, remedy: str) -> CameraFault:
        complaint = self._library.take_complaint()
        return CameraFault(f"{what}: {remedy}" + f". libcamera says: {complaint}" * bool(complaint))


def _stamp_arrival(request: Any) -> None:
    request.arrival_ns = time.monotonic_ns()


def _acquire(camera_class: Any, index: int) -> Any:
    # A constructor that fails leaks a pipe, and may keep the camera, so hold on to the object.
    camera = camera_class.__new__(camera_class)
    try:
        camera.__init__(index)
    except BaseException:
        with contextlib.suppress(Exception):
            camera.close()
        with contextlib.suppress(AttributeError):
            if not camera.notifymeread.closed:
                camera.notifymeread.close()
                os.close(camera.notifyme_w)
        raise
    return camera


def _raw_format(raw: dict[str, Any], sensor_bits: int, config: CameraConfig) -> RawFormat:
    name = _RAW_NAME.fullmatch(raw["format"])
    if name is None or (name["packed"] and name["bits"] not in ("8", "10")):
        raise InputError(
            f"the camera offers only {raw['format']}, which is compressed or packed in a way that "
            "edge-dso does not read: update the system with `sudo apt full-upgrade`"
        )
    width, height = raw["size"]
    is_colour = name["colours"] != "R"
    if is_colour and config.binning == 1:
        raise InputError("camera.binning is 1, but a colour sensor turns grey by binning: use 2")
    word_bits = int(name["bits"])
    layout = Layout.PACKED_10 if name["packed"] else Layout.WORDS
    return RawFormat(
        width,
        height,
        raw["stride"],
        Layout.BYTES if word_bits == 8 else layout,
        bits=sensor_bits,
        shift=max(0, word_bits - sensor_bits),  # a Pi 5 pushes samples to the top of 16 bits
        binning=2 if is_colour else config.binning_for(width),
    )


def _limits(controls: dict[str, Any], frame_us: int) -> ExposureLimits:
    shortest_us, longest_us, _ = controls["ExposureTime"]
    least_gain, most_gain, _ = controls["AnalogueGain"]
    # The IMX296 has been seen to advertise a longest exposure of zero.
    longest_us = min(longest_us, frame_us) if longest_us > shortest_us else frame_us
    return ExposureLimits(
        Exposure(max(shortest_us, 1), max(least_gain, 1)), Exposure(longest_us, most_gain)
    )


def _rolling_shutter(model: str) -> str:
    return (
        f"{model} is not known to have a global shutter. A rolling one skews the image in turns "
        "and under vibration, and the scale drifts: use an IMX296 or OV9281 for flight"
    )
