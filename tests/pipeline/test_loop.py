import time
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import pytest

from edge_dso import Frame, Odometry, Subscriber
from edge_dso.pipeline.loop import FrameLoop
from edge_dso.pipeline.outputs import Outputs, track_into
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


def test_status_keeps_its_keys(endpoint):
    with (
        closing(Publisher(endpoint)) as publisher,
        Subscriber(endpoint) as subscriber,
        FrameLoop(Frames([]), StopRequest(), publisher),
    ):
        status = subscriber.receive_status(timeout_s=60)
    keys = (
        "version stream_id publish_ns state reason quality scale uptime_s fps frames tracked "
        "dropped resets camera_faults latency_ms stage_ms calibration"
    )
    assert status.keys() >= set(keys.split())
    assert status["latency_ms"].keys() >= {"p50", "p90", "p99", "max"}


def test_a_late_subscriber_gets_the_current_pose_and_no_backlog(hall_frames, endpoint):
    flight, frames = hall_frames
    made, heard = [], []

    def there_and_back():
        for index, frame in enumerate(islice(cycle(frames + frames[-2:0:-1]), 2400)):
            if heard:
                return
            yield replace(frame, time_ns=index * frames[1].time_ns)

    with ExitStack() as stack:
        subscribe = cache(lambda: stack.enter_context(Subscriber(endpoint, latest_only=True)))

        def join_late(frame, pose):
            made.append(pose)
            if pose.sequence >= 30 and (newest := subscribe().receive(timeout_s=0.05)):
                heard.append(newest)

        publisher = stack.enter_context(closing(Publisher(endpoint)))
        odometry = stack.enter_context(Odometry(flight.camera))
        FrameLoop(Frames(there_and_back()), StopRequest(), publisher).track(odometry, [join_late])
    [pose] = heard
    assert pose.sequence >= 30 and pose.tracked
    assert replace(pose, stream_id=0, publish_ns=0) == made[pose.sequence]


def test_the_trajectory_has_a_line_for_every_tracked_frame(hall_frames, tmp_path):
    flight, frames = hall_frames
    outputs, poses = Outputs(trajectory=tmp_path / "poses.txt"), []
    loop = FrameLoop(Frames(frames), StopRequest())
    track_into(outputs, loop, flight.camera, "fast", 1, [lambda frame, pose: poses.append(pose)])
    tracked = [pose for pose in poses if pose.tracked]
    assert len(poses) == len(frames) > len(tracked) > sum(pose.is_keyframe for pose in poses)
    expected = [[pose.time_ns / 1e9, *pose.position, *pose.orientation] for pose in tracked]
    np.testing.assert_allclose(np.loadtxt(outputs.trajectory), expected, atol=1e-9)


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
