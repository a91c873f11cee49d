"""Real-time playback, against a clock that the test moves."""

import pytest

from edge_dso import Frame
from edge_dso.pipeline import pacing
from edge_dso.pipeline.stop import StopRequest

MS = 10**6


class Clock:
    now_ns = 10**9

    def monotonic_ns(self):
        return self.now_ns

    def sleep(self, seconds):
        self.now_ns += round(seconds * 1e9)


class Footage:
    dropped = 0

    def __init__(self, clock, times_ms, decode_ms):
        self.clock, self.times_ms, self.decode_ms = clock, iter(times_ms), decode_ms

    def read(self):
        self.clock.now_ns += self.decode_ms * MS
        time_ms = next(self.times_ms, None)
        return None if time_ms is None else Frame(None, time_ms * MS)


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(pacing, "time", Clock())
    return pacing.time


def play(clock, times_ms, *, work_ms, decode_ms=0, speed=1):
    """Each delivered frame's time, when it arrived, and how long it waited; and the drops."""
    source = pacing.PacedSource(Footage(clock, times_ms, decode_ms), StopRequest(), speed)
    rows = []
    while frame := source.read():
        rows.append((frame.time_ns, source.arrival_ns, clock.now_ns - source.arrival_ns))
        clock.now_ns += work_ms * MS
    times, arrivals, waits = ([ns / MS for ns in column] for column in zip(*rows, strict=True))
    return times, [arrival - arrivals[0] for arrival in arrivals], waits, source.dropped


@pytest.mark.parametrize("speed", [1, 4])
def test_frames_arrive_at_their_own_pace(clock, speed):
    offsets = [0, 40, 80, 600, 640]
    recorded = [5000 + offset for offset in offsets]
    times, arrivals, waits, dropped = play(clock, recorded, work_ms=3, decode_ms=5, speed=speed)
    assert (times, dropped, max(waits)) == (recorded, 0, 0)
    assert arrivals == [offset / speed for offset in offsets]


def test_under_overload_the_newest_frame_wins_and_no_backlog_grows(clock):
    times, arrivals, waits, dropped = play(clock, range(0, 10_000, 10), work_ms=33)
    assert times[:4] == [0, 30, 60, 90] and times[-1] == 9990
    assert len(times) + dropped == 1000 and dropped > 690
    assert arrivals == times
    assert 0 < max(waits[:-1]) <= 10


def test_slow_decoding_causes_neither_latency_nor_drops(clock):
    _, _, waits, dropped = play(clock, range(0, 1000, 10), work_ms=3, decode_ms=50)
    assert (max(waits), dropped) == (0, 0)


def test_a_step_back_in_time_does_not_rush_what_follows(clock):
    times, arrivals, _, _ = play(clock, [900, 940, 0, 40, 80], work_ms=1)
    assert times[-2:] == [40, 80] and arrivals[-2:] == [80, 120]


def test_a_stop_ends_a_long_wait(clock):
    stop = StopRequest()
    source = pacing.PacedSource(Footage(clock, [0, 3_600_000], 0), stop)
    assert source.read() is not None
    stop.requested = True
    assert source.read() is None
