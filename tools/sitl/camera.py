"""The camera on the vehicle: automatic exposure, noise, blur, and frames that come unevenly."""

import math
from collections import deque

import numpy as np

from edge_dso import Camera, Frame
from edge_dso.rotations import Floats, about_z, from_vector, to_vector
from edge_dso.sources.exposure import AutoExposure, Exposure, ExposureLimits
from edge_dso.sources.simulator import NOMINAL_EXPOSURE_US, Simulator
from sitl.scenery import Scenery
from sitl.shadow import Shadow
from sitl.world import Truth

PERIOD_NS = 40_000_000
LEAST_LATENCY_MS = 22

_LIMITS = ExposureLimits(Exposure(20, 1), Exposure(4000, 16))  # the config's defaults
_CONTROL_DELAY = 2  # frames
_NOISE = 1 / 255  # of saturation, without gain
_JITTER_MS, _HICCUP_MS, _HICCUP_SHARE = 4, 40, 0.01
_LEGS_M, _LEAST_CLEARANCE_M = 0.2, 0.07
_DARK = 1e-4
_SHARP_PIXELS, _MOST_RENDERS = 0.7, 4
_SCENERY_AXES = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]])


class FlownCamera(Simulator):
    """`heading` is the vehicle's at the start, when it faces the scenery's forward."""

    def __init__(
        self, camera: Camera, T_cam_imu: Floats, scenery: Scenery, heading: float, seed: int
    ) -> None:
        super().__init__(camera, scenery, bits=16)
        self.T_cam_imu, self._T_imu_cam = T_cam_imu, np.linalg.inv(T_cam_imu)
        self.is_dark = False
        self.imu_height_m = max(_LEGS_M, self._T_imu_cam[2, 3] + _LEAST_CLEARANCE_M)
        """Above the floor, while the vehicle stands."""
        self._turn = _SCENERY_AXES @ about_z(-heading)
        self._shadow = Shadow(camera.lens) if self._T_imu_cam[2, 2] > 0.5 else None
        self._chance = np.random.default_rng(seed)
        self._grain = self._chance.standard_normal(2 * camera.width * camera.height, np.float32)
        start = Exposure(2500, 1)
        self._control = AutoExposure(_LIMITS, start, linear=True)
        self._exposures = deque([start] * _CONTROL_DELAY)
        self._exposure = start
        self._last: tuple[Floats, int] | None = None
        self._motion = np.zeros((2, 3))  # a second: the turn on its own axes, and the shift
        self._traced: tuple[Floats, Floats] | None = None

    def body_pose(self, truth: Truth) -> Floats:
        """The IMU's, in the scenery."""
        pose = np.eye(4)
        pose[:3, :3] = self._turn @ truth.rotation
        pose[:3, 3] = self._turn @ truth.position - (0, self.imu_height_m, 0)
        return pose

    def pose(self, truth: Truth) -> Floats:
        return self.body_pose(truth) @ self._T_imu_cam

    def frame(self, truth: Truth) -> Frame:
        pose = self.pose(truth)
        pose[1, 3] = min(pose[1, 3], -0.01)  # a hard landing sinks the legs
        if self._last:
            last, seconds = self._last[0], (truth.time_ns - self._last[1]) / 1e9
            turn = to_vector(last[:3, :3].T @ pose[:3, :3])
            self._motion = np.array([turn, pose[:3, 3] - last[:3, 3]]) / seconds
        self._last, self._exposure = (pose, truth.time_ns), self._exposures.popleft()
        pixels = self.render(pose, had_us := self._exposure.product_us)
        self._exposures.append(self._control.update(pixels, had_us))
        return Frame(pixels, truth.time_ns, had_us)

    def latency_ns(self) -> int:
        """From the middle of an exposure until its pose is ready."""
        late_ms = self._chance.exponential(_JITTER_MS)
        late_ms += _HICCUP_MS * (self._chance.random() < _HICCUP_SHARE)
        return round(1e6 * (LEAST_LATENCY_MS + late_ms))

    def radiance(self, T_world_cam: Floats) -> Floats:
        light = self._blurred(T_world_cam) * np.float32(_DARK if self.is_dark else 1)
        # Gain amplifies the noise as it does the light.
        noise = _NOISE * NOMINAL_EXPOSURE_US / self._exposure.time_us
        start = self._chance.integers(light.size)
        light += np.float32(noise) * self._grain[start : start + light.size].reshape(light.shape)
        return light

    def _blurred(self, pose: Floats) -> Floats:
        """The mean of several moments of the exposure. Standing, or in the dark, the last one."""
        if self._traced and (self.is_dark or abs(self._traced[0] - pose).max() < 1e-6):
            return self._traced[1]
        turn, shift = self._motion * self._exposure.time_us / 1e6
        nearest_m = min(-pose[1, 3], 1)
        smear = self.camera.lens.fx * (np.linalg.norm(turn) + np.linalg.norm(shift) / nearest_m)
        count = min(max(math.ceil(smear / _SHARP_PIXELS), 1), _MOST_RENDERS)
        light = 0
        for share in (np.arange(count) + 0.5) / count - 0.5:
            then = pose.copy()
            then[:3, :3] = pose[:3, :3] @ from_vector(share * turn)
            then[:3, 3] += share * shift
            light += super().radiance(then) / count
        if self._shadow:
            light *= self._shadow.light(pose, pose @ self.T_cam_imu)
        self._traced = pose, light
        return light
