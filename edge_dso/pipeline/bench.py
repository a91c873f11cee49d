"""This machine's speed, measured on a simulated flight. Rendering is never counted."""

from contextlib import closing
from statistics import median
from time import thread_time_ns
from typing import Any

import numpy as np

from edge_dso.odometry import Odometry
from edge_dso.pipeline.imu_feed import ImuFeed
from edge_dso.pipeline.loop import FrameLoop
from edge_dso.pipeline.progress import progress_bar
from edge_dso.pipeline.simulated import simulated_feed
from edge_dso.pipeline.stop import StopRequest
from edge_dso.sources.raw import Layout, RawFormat
from edge_dso.sources.simulator import SimulatedFlight, Simulator, circuit, pinhole_camera
from edge_dso.stream.publisher import Publisher

_IMX296 = {"width": 1456, "height": 1088, "black_level": 3840, "binning": 2}
_INPUTS = {
    "grey_640x480": None,
    "packed_1456x1088": RawFormat(stride=1824, layout=Layout.PACKED_10, bits=10, **_IMX296),
    "16_bit_1456x1088": RawFormat(stride=2912, layout=Layout.WORDS, bits=10, shift=6, **_IMX296),
}
_INPUT_FRAMES = 31
_FPS = 30
_WITH_IMU = ("tracked", "metric", "cpu_ms_per_frame", "stage_ms", "latency_ms", "core_mb")


def benchmark(preset: str, threads: int, simd: bool, frames: int) -> dict[str, Any]:
    """A run's stats, with the frame rate that they allow and the cost of inputs and of an IMU."""
    stats = _fly(preset, threads, simd, frames, None)
    inertial = _fly(preset, threads, simd, frames, simulated_feed(circuit, frames / _FPS))
    return {
        "preset": preset,
        "threads": threads,
        **stats,
        "max_fps": _max_fps(stats),
        "input_ms": {name: _input_ms(raw, preset, simd) for name, raw in _INPUTS.items()},
        "with_imu": {key: inertial[key] for key in _WITH_IMU} | {"max_fps": _max_fps(inertial)},
    }


def _max_fps(stats: dict[str, Any]) -> float | None:
    return round(1000 / cpu_ms, 1) if (cpu_ms := stats["cpu_ms_per_frame"]) else None


def _fly(
    preset: str, threads: int, simd: bool, frames: int, feed: ImuFeed | None
) -> dict[str, Any]:
    flight = SimulatedFlight(Simulator(pinhole_camera(640, 480), noise=1), frames=frames, fps=_FPS)
    with (
        Odometry(
            flight.camera, preset=preset, threads=threads, simd=simd, imu=feed.imu if feed else None
        ) as odometry,
        closing(Publisher(None)) as publisher,
        progress_bar(flight, frames) as sinks,
        FrameLoop(flight, StopRequest(), publisher, imu_feed=feed) as loop,
    ):
        loop.track(odometry, sinks)
        return loop.monitor.stats(odometry)


def _input_ms(raw: RawFormat | None, preset: str, simd: bool) -> float:
    """Median CPU time from a buffer to the working image, after which all inputs cost alike."""
    size = (raw.width // raw.binning, raw.height // raw.binning) if raw else (640, 480)
    shape = (raw.height, raw.stride) if raw else size[::-1]
    # Several buffers in turn, as a camera has, so that none is fresh in the cache.
    buffers = np.random.default_rng(0).integers(256, size=(3, *shape), dtype=np.uint8)
    costs_ns, rectified_ns = [], 0
    with Odometry(pinhole_camera(*size), preset=preset, simd=simd) as odometry:
        for index in range(_INPUT_FRAMES):
            buffer = buffers[index % len(buffers)]
            before_ns = thread_time_ns()
            pixels = raw.unpack(buffer) if raw else buffer
            unpack_ns = thread_time_ns() - before_ns
            odometry.process(pixels, index * 33_000_000, 1000)
            earlier_ns, rectified_ns = rectified_ns, odometry.stats().stage_cpu_ns["rectify"]
            costs_ns.append(unpack_ns + rectified_ns - earlier_ns)
    return round(median(costs_ns) / 1e6, 4)
