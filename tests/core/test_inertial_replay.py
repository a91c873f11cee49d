"""Flights with an IMU through the bare core: on ARM, sanitised, and with hostile input."""

import io
import struct
from dataclasses import replace

import numpy as np
import pytest

from edge_dso.imu import RecordedReadings
from edge_dso.results.alignment import fit_similarity
from edge_dso.sources.simulator import (
    SimulatedFlight,
    SimulatedImu,
    Simulator,
    pinhole_camera,
    take_off,
)

POSITION, METRIC = slice(4, 7), -1
SENSOR = SimulatedImu()


@pytest.fixture(scope="module")
def departure():
    """The true positions, the frames, and the readings that come with each."""
    simulator = Simulator(pinhole_camera(320, 240), noise=1)
    flight = SimulatedFlight(simulator, take_off, frames=90, fps=20)
    frames, source = list(iter(flight.read, None)), RecordedReadings(SENSOR.readings(take_off, 5))
    truth = np.array([flight.truth(frame.time_ns)[:3, 3] for frame in frames])
    return truth, frames, [source.read_until(frame.time_ns + 50_000_000) for frame in frames]


def replay(build, frames, batches, threads=1):
    given = struct.pack("<17d", *SENSOR.imu.T_cam_imu[:3].ravel(), 0, 6e-4, 0.012, 0, 0)
    given += b"".join(
        struct.pack("<qd", frame.time_ns, frame.exposure_us)
        + frame.pixels.tobytes()
        + struct.pack("<q", len(batch))
        + batch.tobytes()
        for frame, batch in zip(frames, batches, strict=True)
    )
    printed = build.run("replay", 320, 240, 192, threads, 800, 6, "imu", given=given)
    poses = np.loadtxt(io.StringIO(printed))
    assert len(poses) == len(frames) and np.isfinite(poses).all()
    return poses


@pytest.mark.parametrize(
    ("name", "threads"), [("native", 1), ("asan", 2), ("tsan", 2), ("aarch64", 1), ("armv7", 1)]
)
def test_takes_off_in_metres(build, departure, name, threads):
    truth, frames, batches = departure
    poses = replay(build(name), frames, batches, threads)
    assert poses[15:, METRIC].all()
    assert fit_similarity(poses[15:, POSITION], truth[15:]).scale == pytest.approx(1, abs=0.05)


def spoilt(frame, batch, random):
    batch = batch.copy()
    match random.integers(7):
        case 0:
            batch["gyro"] = random.normal(size=(len(batch), 3)) * 10.0 ** random.integers(-2, 4)
        case 1:
            batch["accel"] = random.choice([0, np.nan, np.inf, 1000, -1e300])
        case 2:
            batch["time_ns"] = random.integers(-(2**63), 2**63, len(batch))
        case 3:
            batch = batch[:0]
        case 4:
            frame = replace(frame, time_ns=random.integers(-(2**63), 2**63))
        case 5:
            frame = replace(frame, time_ns=frame.time_ns + random.integers(-(10**9), 10**9))
        case 6:
            frame = replace(frame, pixels=0 * frame.pixels)
    return frame, batch


@pytest.mark.parametrize(("name", "threads"), [("native", 1), ("native", 2), ("asan", 1)])
def test_metres_come_back_after_a_storm_of_faults(build, departure, name, threads):
    _, frames, batches = departure
    random, clean = np.random.default_rng(3), list(zip(frames, batches, strict=True))
    storm = [spoilt(*pair, random) if random.random() < 0.25 else pair for pair in 2 * clean]
    poses = replay(build(name), *zip(*storm, *clean, strict=True), threads)
    assert not poses[: len(storm), METRIC].all()
    assert poses[-1, METRIC]
