"""The C core, bound: a frame and any IMU readings in, a pose out."""

import math
import struct
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_dso._core import ffi, lib
from edge_dso.aids.samples import as_samples
from edge_dso.camera import Camera
from edge_dso.errors import InputError
from edge_dso.imu import READING, Imu, ImuState, ImuStatus, Readings, as_readings
from edge_dso.imu.status import ImuDiagnosis, fault_names
from edge_dso.odometry.aids import AidState, AidStatus, RangeFinder
from edge_dso.odometry.pose import Pose, Reason, State
from edge_dso.odometry.presets import PRESETS
from edge_dso.odometry.self_calibration import CalibrationStatus

STAGES = (
    "rectify",
    "start_up",
    "track",
    "depth_search",
    "select",
    "optimise",
    "marginalise",
    "self_calibrate",
)
POINT = np.dtype(
    [
        ("position", "<f4", 3),
        ("pixel", "<f4", 2),
        ("inverse_depth", "<f4"),
        ("intensity", "<f4"),
        ("id", "<u4"),
    ]
)
_BITS = {np.dtype(np.uint8): 8, np.dtype(np.uint16): 16}
_POSE = struct.Struct("4iI49d2i")  # edso_pose
_MATRIX = struct.Struct("9d")
_STATES, _REASONS = tuple(State), tuple(Reason)


@dataclass(frozen=True)
class Stats:
    """Totals since the odometry was created."""

    simd: str
    keyframes: int
    memory_bytes: int
    mapper_cpu_ns: int
    """Spent on the mapping thread, so not part of any `process` call; zero with one thread."""
    stage_cpu_ns: dict[str, int]


class _RawFormat(Protocol):
    @property
    def shape(self) -> tuple[int, int]: ...

    def describe(self, data: Any) -> Any: ...


class Odometry:
    """Visual odometry for one camera, in metres if it has an `imu`. For one thread at a time.

    With `threads=1` every frame is mapped before its pose returns, and runs repeat byte for byte.
    With `threads=2` the pose returns as soon as the frame is tracked.
    """

    def __init__(
        self,
        camera: Camera,
        *,
        preset: str = "fast",
        threads: int = 1,
        simd: bool = True,
        imu: Imu | None = None,
        range_finder: RangeFinder | None = None,
    ) -> None:
        if preset not in PRESETS:
            raise InputError(f"there is no preset {preset!r}: use {' or '.join(PRESETS)}")
        if threads not in (1, 2):
            raise InputError(f"threads is {threads!r}: use 1 or 2")
        chosen = PRESETS[preset]
        settings: dict[str, Any] = {
            "points": chosen.points,
            "keyframes": chosen.keyframes,
            "iterations": chosen.iterations,
            "threads": threads,
            "force_scalar": not simd,
        }
        if imu:
            settings["imu"] = _as_c(imu)
        self._handle = _create(camera, preset, settings)
        self._has_imu = imu is not None
        self._shape = (camera.height, camera.width)
        self._most_points = chosen.points
        self._frame = ffi.new("edso_frame *")
        self._pose = ffi.new("edso_pose *")
        self._pose_bytes = memoryview(ffi.buffer(self._pose))
        self._matrix = ffi.new("double[9]")
        self._sequence = 0
        if range_finder:
            self._place(range_finder)

    def process(self, pixels: NDArray[Any], time_ns: int, exposure_us: float | None = None) -> Pose:
        """Track one grey uint8 or uint16 frame. Failing to track is a state, not an exception."""
        if pixels.shape != self._shape or pixels.dtype not in _BITS:
            raise InputError(self._complaint_about(pixels))
        if not (pixels.flags.c_contiguous and pixels.flags.aligned):
            pixels = pixels.copy()
        frame = self._frame
        frame.pixels = ffi.from_buffer(pixels)
        frame.stride = pixels.strides[0]
        frame.bits = _BITS[pixels.dtype]
        frame.time_ns = time_ns = int(time_ns)
        frame.exposure_us = exposure_us or 0
        lib.edso_process(self._open_handle(), frame, self._pose)
        return self._read_pose(time_ns, exposure_us)

    def process_raw(
        self, raw_format: _RawFormat, buffer: Any, time_ns: int, exposure_us: float | None = None
    ) -> Pose:
        """As `process`, straight from a sensor's buffer."""
        if raw_format.shape != self._shape:
            raise InputError(self._complaint_about_size(raw_format.shape))
        with ffi.from_buffer(buffer) as data:
            raw, handle = raw_format.describe(data), self._open_handle()
            result = lib.edso_process_raw(handle, raw, time_ns, exposure_us or 0, self._pose)
        if result != lib.EDSO_OK:
            raise ValueError(f"{raw_format} cannot be unpacked")
        return self._read_pose(time_ns, exposure_us)

    def add_imu(self, time_ns: ArrayLike, gyro: ArrayLike, accel: ArrayLike) -> None:
        """One reading, or N times with two N x 3 arrays: rad/s and m/s^2, on the IMU's axes.

        Before each frame, give those up to 0.35 s past its time, or as many as there are.
        """
        self.add_readings(as_readings(time_ns, gyro, accel))

    def add_readings(self, readings: Readings) -> None:
        """As `add_imu`, for records of `READING`, which the core takes as they are."""
        samples = ffi.from_buffer("edso_imu_sample[]", np.ascontiguousarray(readings, READING))
        lib.edso_add_imu(self._inertial_handle(), samples, len(readings))

    def add_range(self, time_ns: ArrayLike, metres: ArrayLike) -> None:
        """One reading or N of a range finder, on the IMU's clock. Give them as the IMU's."""
        self._add_samples(lib.edso_add_range, time_ns, metres)

    def add_pressure(self, time_ns: ArrayLike, pascals: ArrayLike) -> None:
        """As `add_range`, for a barometer."""
        self._add_samples(lib.edso_add_pressure, time_ns, pascals)

    def aid_status(self) -> dict[str, AidStatus]:
        both = ffi.new("edso_aid_status[2]")
        lib.edso_get_aid_status(self._inertial_handle(), both, both + 1)
        return {
            name: AidStatus(name, AidState(aid.state), aid.readings, aid.used, aid.ratio)
            for name, aid in zip(("range", "pressure"), both, strict=True)
        }

    def imu_status(self) -> ImuStatus:
        status = ffi.new("edso_imu_status *")
        lib.edso_get_imu_status(self._inertial_handle(), status)
        return ImuStatus(
            ImuState(status.state),
            bool(status.at_rest),
            status.scale_deviation,
            tuple(status.gyro_bias),
            tuple(status.accel_bias),
            status.time_offset_s,
            status.time_offset_deviation_s,
            np.reshape([*status.T_cam_imu, 0, 0, 0, 1], (4, 4)),
            status.mounting_deviation,
            status.vibration,
            status.readings,
            status.rejected,
            status.gaps,
            status.clipped,
        )

    def imu_diagnosis(self) -> ImuDiagnosis:
        diagnosis = ffi.new("edso_imu_diagnosis *")
        lib.edso_get_imu_diagnosis(self._inertial_handle(), diagnosis)
        return ImuDiagnosis(
            fault_names(diagnosis.faults),
            fault_names(diagnosis.past_faults),
            diagnosis.accel_gain,
            diagnosis.stamp_jitter_s,
            diagnosis.mount_flex,
            diagnosis.gyro_noise,
            diagnosis.accel_noise,
            diagnosis.clock_steps,
            diagnosis.clock_step_ns,
        )

    def calibration_status(self) -> CalibrationStatus:
        status = ffi.new("edso_calibration_status *")
        lib.edso_get_calibration_status(self._open_handle(), status)
        steps = "lens", "response", "vignette"
        return CalibrationStatus(
            tuple(step for step in steps if getattr(status, f"{step}_off")),
            status.corrections,
            status.focal_ratio,
            tuple(status.centre_shift),
            status.radial,
            status.corner_gain,
            status.black_lift,
        )

    def points(self) -> NDArray[np.void]:
        """The points that the newest keyframe sees, as records with the fields of `POINT`."""
        points = np.empty(self._most_points, POINT)
        buffer = ffi.from_buffer("edso_point[]", points)
        return points[: lib.edso_get_points(self._open_handle(), buffer, len(points))]

    def stats(self) -> Stats:
        stats = ffi.new("edso_stats *")
        lib.edso_get_stats(self._open_handle(), stats)
        return Stats(
            ffi.string(stats.simd).decode(),
            stats.keyframes,
            stats.memory_bytes,
            stats.mapper_cpu_ns,
            dict(zip(STAGES, stats.stage_cpu_ns, strict=False)),
        )

    def slowest_cpu_ns(self) -> dict[str, dict[str, int]]:
        """For the tracker and the mapper, the most that each of its stages took for one frame."""
        slowest = ffi.new("edso_slowest *")
        lib.edso_get_slowest(self._open_handle(), slowest)
        parts = {"tracker": slowest.tracker_cpu_ns, "mapper": slowest.mapper_cpu_ns}
        return {
            part: {stage: ns for stage, ns in zip(STAGES, times, strict=False) if ns}
            for part, times in parts.items()
        }

    def close(self) -> None:
        """Free the core now, and not when this object is collected."""
        if self._handle is not None:
            ffi.release(self._handle)
            self._handle = None

    def __enter__(self) -> "Odometry":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _place(self, finder: RangeFinder) -> None:
        vectors = finder.position, (0, 0, 0) if finder.direction is None else finder.direction
        is_shaped = all(np.shape(vector) == (3,) for vector in vectors)
        if not is_shaped or lib.edso_set_range_finder(
            self._inertial_handle(), ffi.new("edso_range_finder *", [list(v) for v in vectors])
        ):
            raise InputError(
                f"{finder} cannot be: give three finite numbers for each, "
                "and a position within 100 m of the IMU"
            )

    def _add_samples(self, add: Any, time_ns: ArrayLike, values: ArrayLike) -> None:
        if np.size(time_ns) != np.size(values):
            raise InputError(
                f"there are {np.size(time_ns)} times and {np.size(values)} values: give one of each"
            )
        samples = as_samples(time_ns, values)
        add(self._inertial_handle(), ffi.from_buffer("edso_aid_sample[]", samples), len(samples))

    def _read_pose(self, time_ns: int, exposure_us: float | None) -> Pose:
        # In one step, since reading field by field takes several times as long.
        values = _POSE.unpack(self._pose_bytes)
        state, reason, quality, is_keyframe, resets = values[:5]
        self._sequence += 1
        return Pose(
            self._sequence - 1,
            time_ns,
            _STATES[state],
            _REASONS[reason],
            quality,
            resets,
            values[5:8],
            values[8:12],
            values[12:15],
            values[15:18],
            values[18:54],
            exposure_us if exposure_us and 0 < exposure_us < math.inf else None,
            bool(is_keyframe),
            bool(values[54]),
            bool(values[55]),
            velocity_covariance=self._velocity_covariance() if values[54] else (),
        )

    def _velocity_covariance(self) -> tuple[float, ...]:
        lib.edso_get_velocity_covariance(self._handle, self._matrix)
        return _MATRIX.unpack(ffi.buffer(self._matrix))

    def _open_handle(self) -> Any:
        if self._handle is None:
            raise ValueError("the odometry is closed")
        return self._handle

    def _inertial_handle(self) -> Any:
        if not self._has_imu:
            raise InputError("this odometry has no IMU: create it with `imu=`")
        return self._open_handle()

    def _complaint_about(self, pixels: NDArray[Any]) -> str:
        if pixels.ndim != 2 or pixels.dtype not in _BITS:
            return (
                f"the frame is {pixels.dtype} of shape {pixels.shape}: "
                "pass rows by columns of grey uint8 or uint16"
            )
        return self._complaint_about_size(pixels.shape)

    def _complaint_about_size(self, shape: tuple[int, ...]) -> str:
        return (
            f"the frame is {shape[1]} x {shape[0]}, but the calibration is for "
            f"{self._shape[1]} x {self._shape[0]}: calibrate the camera at the frame's size"
        )


def _as_c(imu: Imu) -> Any:
    fields = {
        "T_cam_imu": imu.T_cam_imu[:3].ravel().tolist(),
        "time_offset_s": imu.time_offset_s,
        "gyro_noise": imu.gyroscope_noise_density or 0,
        "accel_noise": imu.accelerometer_noise_density or 0,
        "gyro_walk": imu.gyroscope_random_walk or 0,
        "accel_walk": imu.accelerometer_random_walk or 0,
    }
    return ffi.new("edso_imu *", fields)


def _create(camera: Camera, preset: str, settings: dict[str, Any]) -> Any:
    view = camera.rectification(PRESETS[preset])
    # The buffers in `fields` must outlive the call that reads them.
    fields = {
        "input_width": camera.width,
        "input_height": camera.height,
        **{name: getattr(view, name) for name in ("width", "height", "fx", "fy", "cx", "cy")},
        "remap_xy": _table("float[]", view.remap_xy, np.float32),
        "inverse_response": _table("float[]", camera.inverse_response, np.float32),
        "response_levels": 0 if camera.inverse_response is None else len(camera.inverse_response),
        "vignette": _table("float[]", camera.vignette, np.float32),
        "mask": _table("uint8_t[]", camera.mask, np.uint8),
    }
    handle = ffi.new("edso_odometry **")
    result = lib.edso_create(
        ffi.new("edso_camera *", fields), ffi.new("edso_settings *", settings), handle
    )
    if result == lib.EDSO_NO_RESOURCES:
        raise MemoryError("there is no memory or thread left for the odometry")
    if result != lib.EDSO_OK:
        raise InputError(
            f"a {camera.width} x {camera.height} camera with a {view.width} x {view.height} "
            "working image is not supported: frames may have 32 to 8192 pixels a side, the "
            "working image 64 to 2048, and the calibration must be finite"
        )
    return ffi.gc(handle[0], lib.edso_destroy)


def _table(c_type: str, values: NDArray[Any] | None, dtype: type) -> Any:
    if values is None:
        return ffi.NULL
    return ffi.from_buffer(c_type, np.ascontiguousarray(values, dtype))
