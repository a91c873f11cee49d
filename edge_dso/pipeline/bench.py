"""This machine's speed, measured on a simulated flight. Rendering is never counted."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from statistics import median
from time import thread_time_ns
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso.odometry.odometry import Odometry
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
_INPUT_COSTS = ("input_ms", "input_with_response_ms", "input_copy_ms")
_INPUT_FRAMES = 31
_GAMMA_CURVE = np.linspace(0, 1, 256) ** 2.2
_FPS = 30
_WITH_IMU = (
    "tracked",
    "metric",
    "cpu_ms_per_frame",
    "stage_ms",
    "slowest_stage_ms",
    "tracking_thread_ms",
    "slowest_over_median",
    "latency_ms",
    "core_mb",
)


def benchmark(preset: str, threads: int, simd: bool, frames: int) -> dict[str, Any]:
    """A run's stats, with the frame rate that they allow and the cost of inputs and of an IMU."""
    stats = _fly(preset, threads, simd, frames, None)
    inertial = _fly(preset, threads, simd, frames, simulated_feed(circuit, frames / _FPS))
    inputs = {name: _input_costs_ms(raw, preset, simd) for name, raw in _INPUTS.items()}
    return {
        "preset": preset,
        "threads": threads,
        **stats,
        "max_fps": _max_fps(stats),
        **{key: {name: costs[key] for name, costs in inputs.items()} for key in _INPUT_COSTS},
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


def _input_costs_ms(raw: RawFormat | None, preset: str, simd: bool) -> dict[str, float]:
    """Median CPU times from a buffer to the working image, after which all inputs cost alike.

    They are taken in turn with a plain copy of the buffer, which shows what the memory allows.
    """
    height, width = raw.shape if raw else (480, 640)
    shape = (raw.height, raw.stride) if raw else (height, width)
    # Several buffers in turn, as a camera has, so that none is fresh in the cache.
    *buffers, spare = np.random.default_rng(0).integers(256, size=(5, *shape), dtype=np.uint8)
    camera = pinhole_camera(width, height)
    with (
        Odometry(camera, preset=preset, simd=simd) as linear,
        Odometry(
            replace(camera, inverse_response=_GAMMA_CURVE), preset=preset, simd=simd
        ) as curved,
    ):
        timers: list[Callable[[NDArray[np.uint8], int], int]] = [
            partial(_rectify_ns, linear, raw),
            partial(_rectify_ns, curved, raw),
            lambda buffer, time_ns: _copy_ns(buffer, spare),
        ]
        costs_ns = [
            timers[turn % len(timers)](buffers[turn % len(buffers)], turn * 11_000_000)
            for turn in range(_INPUT_FRAMES * len(timers))
        ]
    return {
        key: round(median(costs_ns[index :: len(timers)]) / 1e6, 4)
        for index, key in enumerate(_INPUT_COSTS)
    }


def _rectify_ns(
    odometry: Odometry, raw: RawFormat | None, buffer: NDArray[np.uint8], time_ns: int
) -> int:
    before_ns = odometry.stats().stage_cpu_ns["rectify"]
    if raw:
        odometry.process_raw(raw, buffer, time_ns, 1000)
    else:
        odometry.process(buffer, time_ns, 1000)
    return odometry.stats().stage_cpu_ns["rectify"] - before_ns


def _copy_ns(buffer: NDArray[np.uint8], to: NDArray[np.uint8]) -> int:
    before_ns = thread_time_ns()
    np.copyto(to, buffer)
    return thread_time_ns() - before_ns
