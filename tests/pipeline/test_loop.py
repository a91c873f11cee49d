import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from edge_dso import Frame, Odometry, Subscriber
from edge_dso.pipeline.loop import FrameLoop
from edge_dso.pipeline.stop import StopRequest
from edge_dso.sources.simulator import pinhole_camera
from edge_dso.stream.publisher import Publisher


class Frames:
    dropped = arrival_ns = 0

    def __init__(self, frames):
        self.frames = iter(frames)

    def read(self):
        self.arrival_ns = time.monotonic_ns()
        return next(self.frames, None)


def resident_kb():
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0])


def test_memory_stays_flat_with_a_stalled_subscriber(endpoint):
    blank, resident = np.zeros((64, 64), np.uint8), {}

    def measure(frame, pose):
        if pose.sequence in (5000, 19_999):
            resident[pose.sequence] = resident_kb()

    source = Frames(Frame(blank, index * 10**7) for index in range(20_000))
    with (
        closing(Publisher(endpoint)) as publisher,
        Subscriber(endpoint) as stalled,
        Odometry(pinhole_camera(64, 64)) as odometry,
        FrameLoop(source, StopRequest(), publisher) as loop,
    ):
        assert stalled.receive_status(timeout_s=60)
        loop.track(odometry, [measure])
        assert stalled.receive(timeout_s=60).sequence < 5000
    assert resident[19_999] - resident[5000] < 500  # 34 bytes a frame


@pytest.mark.parametrize("threads", [1, 2])
def test_cpu_time_counts_all_threads_from_the_first_pose_on(hall_frames, monkeypatch, threads):
    flight, frames = hall_frames
    # Each frame takes as many milliseconds as its number.
    readings = iter([ms * 10**6 for number in range(len(frames)) for ms in (0, number)])
    monkeypatch.setattr("edge_dso.pipeline.loop.thread_time_ns", lambda: next(readings))
    poses = []
    with Odometry(flight.camera, threads=threads) as odometry:
        loop = FrameLoop(Frames(frames), StopRequest())
        loop.track(odometry, [lambda frame, pose: poses.append(pose)])
        core = odometry.stats()
        monkeypatch.setattr(odometry, "stats", lambda: core)  # the mapper may still be at work
        stats = loop.monitor.stats(odometry)
    timed = range(next(pose.sequence for pose in poses if pose.tracked), len(frames))
    assert timed[0] > 0 and (core.mapper_cpu_ns > 0) == (threads == 2)
    expected_ms = (sum(timed) + core.mapper_cpu_ns / 1e6) / len(timed)
    assert stats["cpu_ms_per_frame"] == pytest.approx(expected_ms, abs=1e-3)
