"""Configuration, the request queue and the sensor's delay."""

import os
import sys
import threading
from collections import deque
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from libcamera import log, memory, rig
from libcamera.controls import ControlId

_SENSOR_DELAY_FRAMES = 2
_FRAMES_LOST_IN_A_STALL = 3


@dataclass
class Size:
    width: int
    height: int


class FrameMetadata:
    Status = SimpleNamespace(Success="success")


class Request:
    Status = SimpleNamespace(Complete="complete")
    status = Status.Complete

    def __init__(self, cookie):
        self.cookie, self.buffers, self.controls = cookie, {}, {}
        self.add_buffer = self.buffers.__setitem__
        self.set_control = self.controls.__setitem__
        self.reuse = self.controls.clear


class Stream:
    """A stream and its configuration in one."""

    def __init__(self):
        sensor = rig.current
        self.stream = self
        native = f"{sensor.colours}{sensor.bits}_CSI2P" if sensor.colours else "YUYV"
        self.formats = SimpleNamespace(
            pixel_formats=[native], sizes=lambda _: [Size(*size) for size in sensor.sizes]
        )


class CameraConfiguration(list):
    Status = SimpleNamespace(Invalid="invalid", Adjusted="adjusted")
    sensor_config = None
    at = list.__getitem__

    def validate(self):
        main, raw = self
        main.stride = main.frame_size = 1
        raw.size = self.sensor_config.output_size
        raw.pixel_format = rig.current.raw_format(raw.pixel_format)
        row = rig.current.rows(np.zeros((1, raw.size.width), "<u2"), raw.pixel_format)
        raw.stride = -(-row.size // 64) * 64
        raw.frame_size = raw.stride * raw.size.height
        return self.Status.Adjusted


class Camera:
    """Delivers a frame only while picamera2 waits for one, so a busy machine drops none."""

    id = "/base/soc/i2c0mux/i2c@1/sensor@1a"

    def __init__(self, manager):
        self.is_acquired = False
        self.queued = deque()
        self.queue_request = self.queued.append
        self.create_request = Request
        self._manager = manager

    @property
    def properties(self):
        filters = {ControlId("ColorFilterArrangement"): 0} if rig.current.colours else {}
        return {ControlId("Model"): rig.current.model} | filters

    @property
    def controls(self):
        ranges = {
            "ExposureTime": (29, rig.current.longest_exposure_us),
            "AnalogueGain": (1.0, 251.0),
            "FrameDurationLimits": (16562, 15_000_000),
            "NoiseReductionMode": (0, 4),
            "ScalerCrop": (None, None),
        }
        return {
            ControlId(name): SimpleNamespace(min=least, max=most, default=least)
            for name, (least, most) in ranges.items()
        }

    def acquire(self):
        if self.is_acquired or rig.current.busy:
            raise RuntimeError("Failed to acquire camera: Device or resource busy")
        self.is_acquired = True

    def release(self):
        self.is_acquired = False

    def generate_configuration(self, roles):
        return CameraConfiguration(Stream() for _ in roles)

    def configure(self, configuration):
        self._raw = configuration.at(1)

    def start(self, controls):
        self._settings = {}
        self._pending = deque([self._obey(controls)] * _SENSOR_DELAY_FRAMES)
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._stream, daemon=True)
        self._thread.start()

    def stop(self):
        if rig.current.hang_on_stop:
            threading.Event().wait()
        self._stopped.set()
        self._thread.join()
        self.queued.clear()

    def _obey(self, controls):
        self._settings |= {control.name: value for control, value in controls.items()}
        is_manual = self._settings["ExposureTimeMode"] and self._settings["AnalogueGainMode"]
        assert is_manual, "libcamera's own exposure control was left on"
        return rig.programmed(self._settings["ExposureTime"], self._settings["AnalogueGain"])

    def _stream(self):
        owner = sys.modules["picamera2"].Picamera2._cm.cameras[0]
        served = None
        while not self._stopped.wait(0.001):
            sensor, jobs = rig.current, owner._job_list[:]
            if not (self.queued and jobs and jobs[0] is not served):
                continue
            if sensor.frame == sensor.stall_at:
                sensor.frame += _FRAMES_LOST_IN_A_STALL
                return
            light = sensor.light_now(self._raw.size.width, self._raw.size.height)
            if light is not None:
                served = jobs[0]
                self._manager.complete(self._exposed(self.queued.popleft(), sensor, light))

    def _exposed(self, request, sensor, light):
        self._pending.append(self._obey(request.controls))
        exposure_us, gain = self._pending.popleft()
        rows = sensor.rows(sensor.samples(light, exposure_us * gain), self._raw.pixel_format)
        buffer = np.frombuffer(request.buffers[self._raw].data, np.uint8)
        buffer.reshape(len(rows), -1)[:, : rows.shape[1]] = rows
        frame_us = self._settings["FrameDurationLimits"][0]
        metadata = {
            "SensorTimestamp": rig.FIRST_FRAME_END_NS + sensor.frame * frame_us * 1000,
            "FrameDuration": frame_us,
            "ExposureTime": exposure_us,
            "AnalogueGain": gain,
            "DigitalGain": 1 + sensor.frame % 3 / 10,
            "SensorBlackLevels": (rig.BLACK_LEVEL,) * 4,
        }
        request.metadata = {ControlId(name): value for name, value in metadata.items()}
        sensor.frame += 1
        return request


class CameraManager:
    """Lists the cameras once, when it is made."""

    _pipe = os.pipe2(os.O_NONBLOCK)
    event_fd = _pipe[0]

    def __init__(self):
        self.cameras = [Camera(self)] if rig.current.is_present else []
        self._ready = deque()
        if rig.current.complaint:
            log.error("CameraSensor camera_sensor.cpp:99", rig.current.complaint)
        if rig.current.board == "pi5" and "/vc4/" in os.getenv("LIBCAMERA_RPI_CONFIG_FILE", ""):
            log.error(
                "RPI pisp.cpp:1356", 'Unexpected target reported: expected "pisp", got bcm2835'
            )
            log.error("RPI pisp.cpp:956", "Failed to register camera imx296 10-001a: -22")
            self.cameras = []

    @classmethod
    def singleton(cls):
        sys.modules["picamera2.picamera2"].DmaAllocator = memory.Allocator
        return cls()

    def complete(self, request):
        self._ready.append(request)
        os.write(self._pipe[1], b"!")

    def get_ready_requests(self):
        try:
            os.read(self.event_fd, 4096)
        except BlockingIOError:
            return []
        return [self._ready.popleft() for _ in range(len(self._ready))]
