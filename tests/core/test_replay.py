"""Whole flights through the bare core: on ARM, on two threads, and with hostile frames."""

import io
import struct
from dataclasses import replace

import numpy as np
import pytest

from edge_dso import State
from edge_dso.results.alignment import aligned_rmse, path_length

STATE, RESETS, QUALITY, POSITION = 0, 2, 3, slice(4, 7)
FOCAL = 192


def replay(build, frames, threads=1, points=800, keyframes=6):
    height, width = frames[0].pixels.shape
    given = b"".join(
        struct.pack("<qd", f.time_ns, f.exposure_us) + f.pixels.tobytes() for f in frames
    )
    printed = build.run("replay", width, height, FOCAL, threads, points, keyframes, given=given)
    poses = np.loadtxt(io.StringIO(printed))
    assert len(poses) == len(frames)
    assert np.isfinite(poses).all()
    assert ((poses[:, QUALITY] > 0) == (poses[:, STATE] == State.TRACKING)).all()
    return poses, printed.split()[-1]


@pytest.mark.parametrize(
    ("name", "threads"),
    [("native", 2), ("asan", 1), ("asan", 2), ("tsan", 2), ("aarch64", 1), ("armv7", 1)],
)
def test_tracks_a_flight(build, hall_frames, name, threads):
    flight, frames = hall_frames
    poses, simd = replay(build(name), frames, threads)
    tracked = poses[:, STATE] == State.TRACKING
    truth = np.array([flight.truth(frame.time_ns)[:3, 3] for frame in frames])
    assert tracked[5:].all()
    assert aligned_rmse(poses[tracked, POSITION], truth[tracked]) < 0.003 * path_length(truth)
    assert simd == "neon" or name not in ("aarch64", "armv7")


@pytest.mark.parametrize(("points", "keyframes"), [(100, 3), (20000, 7)])
@pytest.mark.parametrize("name", ["native", "asan"])
def test_tracks_at_the_limits_of_its_settings(build, hall_frames, name, points, keyframes):
    poses, _ = replay(build(name), hall_frames[1][:30], 1, points, keyframes)
    assert (poses[5:, STATE] == State.TRACKING).all()


def with_pixels(make):
    return lambda frame, first, random: replace(
        frame, pixels=make(frame, first, random).astype(np.uint8)
    )


FAULTS = {
    "black": with_pixels(lambda frame, first, random: 0 * frame.pixels),
    "white": with_pixels(lambda frame, first, random: 0 * frame.pixels + 255),
    "noise": with_pixels(
        lambda frame, first, random: random.integers(256, size=frame.pixels.shape)
    ),
    "frozen": with_pixels(lambda frame, first, random: first.pixels),
    "scene cut": with_pixels(lambda frame, first, random: frame.pixels[::-1]),
    "stripes": with_pixels(
        lambda frame, first, random: frame.pixels[:1].repeat(len(frame.pixels), 0)
    ),
    "zero exposure": lambda frame, first, random: replace(frame, exposure_us=0),
    "NaN exposure": lambda frame, first, random: replace(frame, exposure_us=np.nan),
    "huge exposure": lambda frame, first, random: replace(
        frame, exposure_us=10 ** random.uniform(5, 300)
    ),
    "wrong exposure": lambda frame, first, random: replace(
        frame, exposure_us=10 ** random.uniform(-2, 8)
    ),
    "repeated time": lambda frame, first, random: replace(frame, time_ns=first.time_ns),
    "backward time": lambda frame, first, random: replace(frame, time_ns=-frame.time_ns),
    "random time": lambda frame, first, random: replace(
        frame, time_ns=random.integers(-(2**63), 2**63)
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", ["native", "asan"])
def test_tracking_resumes_after(build, hall_frames, name, fault):
    frames, random = hall_frames[1], np.random.default_rng(1)
    spoilt = [FAULTS[fault](frame, frames[19], random) for frame in frames[20:30]]
    poses, _ = replay(build(name), frames[:20] + spoilt + frames[30:])
    assert (poses[-15:, STATE] == State.TRACKING).all()
    if fault in ("black", "white", "noise", "frozen", "stripes"):
        assert (poses[21:30, STATE] != State.TRACKING).all()
    if "exposure" in fault or "time" in fault:
        assert poses[-1, RESETS] == 0


@pytest.mark.parametrize(("name", "threads"), [("native", 1), ("asan", 1), ("tsan", 2)])
def test_survives_a_storm_of_faults(build, hall_frames, name, threads):
    frames, random = hall_frames[1], np.random.default_rng(2)
    storm = []
    for _ in range(24):
        start, fault = random.integers(50), FAULTS[random.choice(list(FAULTS))]
        clean, spoilt = (
            frames[start : start + 6],
            frames[start + 6 : start + random.integers(6, 11)],
        )
        storm += clean + [fault(frame, clean[0], random) for frame in spoilt]
    poses, _ = replay(build(name), storm + frames[:30], threads)
    assert poses[-1, RESETS] > 0
    assert (poses[-10:, STATE] == State.TRACKING).all()


@pytest.mark.parametrize("shape", [(81, 107), (67, 301), (239, 97)])
@pytest.mark.parametrize("name", ["native", "asan"])
def test_takes_small_and_odd_sizes(build, hall_frames, name, shape):
    top, left = (240 - shape[0]) // 2, (320 - shape[1]) // 2
    frames = [
        replace(f, pixels=f.pixels[top : top + shape[0], left : left + shape[1]])
        for f in hall_frames[1][:30]
    ]
    poses, _ = replay(build(name), frames)
    assert (poses[:, STATE] == State.TRACKING).any()
