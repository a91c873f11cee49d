"""An IMU that another process publishes."""

import random
import struct
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest
import zmq

from edge_dso.config import Config, ImuConfig
from edge_dso.imu.inbox import Inbox
from edge_dso.service.doctor import autopilot as doctor
from edge_dso.sources.published_imu import PublishedImu
from edge_dso.stream import wire

EXAMPLE = Path(__file__).parents[2] / "tools" / "publish_imu.py"
ALL = 2**62


def message(*readings, version=1, header=b"", more=b""):
    """As docs/protocol.md lays it out."""
    sizes = len(readings), 16 + len(header), 56 + len(more)
    records = (struct.pack("<q6d", *reading) + more for reading in readings)
    return struct.pack("<4sBxHHH4x", b"imu ", version, *sizes) + header + b"".join(records)


def repeat_until(is_done):
    give_up_at = time.monotonic() + 60
    while not is_done():
        assert time.monotonic() < give_up_at
        time.sleep(0.01)


def test_the_example_publishes_a_drivers_lines(endpoint):
    command, got = [sys.executable, EXAMPLE, endpoint], []
    with (
        closing(PublishedImu(endpoint)) as imu,
        subprocess.Popen(command, stdin=subprocess.PIPE, text=True, bufsize=1) as example,
    ):

        def has_come():
            print("0.1, 0.2, 0.3, 0, 0, -9.81", file=example.stdin)
            got.extend(imu.read_until(ALL))
            return got

        assert "start their publisher" in imu.complaint()
        repeat_until(has_come)
    assert [*got[0]["gyro"], *got[0]["accel"]] == [0.1, 0.2, 0.3, 0, 0, -9.81]
    assert 0 < time.monotonic_ns() - got[0]["time_ns"] < 60e9 and example.returncode == 0


@pytest.fixture
def publisher(endpoint):
    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        socket.bind(endpoint)
        yield socket


def test_bad_messages_are_named_and_cost_no_good_reading(publisher, endpoint):
    with closing(PublishedImu(endpoint)) as imu:
        assert publisher.poll(60_000)
        now, values, got = time.monotonic_ns(), (1, 2, 3, 4, 5, 6), []

        def is_named(bad, words):
            publisher.send(bad)
            time.sleep(0.01)
            got.extend(imu.read_until(ALL)["time_ns"])
            return words in imu.complaint()

        for bad, words in [
            (b"imu x", "malformed"),
            (message((time.time_ns(), *values)), "CLOCK_MONOTONIC"),
            (message((now, np.nan, *values[1:])), "NaN"),
        ]:
            repeat_until(lambda bad=bad, words=words: is_named(bad, words))
        good = [(now + step, *values) for step in (1, 2, 2, 1, 3)]
        publisher.send(message(*good, version=2, header=b"new", more=b"fields"))
        repeat_until(lambda: got.extend(imu.read_until(ALL)["time_ns"]) or got)
        assert got == [now + 1, now + 2, now + 3]


def test_of_a_flood_a_frame_takes_only_the_newest_readings(publisher, endpoint, monkeypatch):
    added = []
    monkeypatch.setattr(Inbox, "add", lambda _, reading: added.append(reading[0]))
    with closing(PublishedImu(endpoint)) as imu:
        assert publisher.poll(60_000)
        times_ns = time.monotonic_ns() + np.arange(3 * 65535).reshape(3, -1)
        for batch in times_ns.tolist():
            publisher.send(message(*[(time_ns, 1, 2, 3, 4, 5, 6) for time_ns in batch]))

        def has_newest():
            added.clear()
            imu.read_until(ALL)
            assert len(added) <= 4096
            return added[-1:] == [times_ns[-1, -1]]

        repeat_until(has_newest)
        assert added == times_ns[-1, -4096:].tolist() and "publish fewer" in imu.complaint()


def test_any_damage_decodes_or_is_refused():
    choices, whole, decoded = random.Random(0), message(*[(1, 2, 3, 4, 5, 6, 7)] * 3), 0
    for _ in range(2000):
        damaged = bytearray(whole[: choices.choice([len(whole), choices.randrange(1, len(whole))])])
        damaged[choices.randrange(min(16, len(damaged)))] = choices.randrange(256)
        with suppress(wire.MalformedMessage):
            assert len(wire.decode_imu(bytes(damaged))) <= 3
            decoded += 1
    assert 100 < decoded < 1000


@pytest.mark.parametrize(
    ("rate_hz", "gravity", "shake", "verdicts"),
    [
        (200, 9.81, 0.1, "ok ok"),
        (50, 9.81, 0.1, "FAIL ok"),
        (200, 1, 0, "FAIL ok"),
        (200, 9.81, 2.5, "ok warn"),
    ],
)
def test_doctor_judges_the_rate_the_units_and_the_vibration(
    rate_hz, gravity, shake, verdicts, publisher, endpoint, monkeypatch
):
    accel = np.random.default_rng(0).normal((0, 0, -gravity), shake, (400, 3))
    times_ns = time.monotonic_ns() + np.arange(-400, 0) * 10**9 // rate_hz

    class Heard(PublishedImu):
        def __init__(self, endpoint):
            super().__init__(endpoint)
            assert publisher.poll(60_000)
            publisher.send(
                message(*[(t, 0, 0, 0, *a) for t, a in zip(times_ns, accel, strict=True)])
            )

    monkeypatch.setattr(doctor, "PublishedImu", Heard)
    checks = doctor.checks(Config(imu=ImuConfig(endpoint)), service_runs=False)
    assert [checks[name]()[0].verdict.value for name in ("imu", "vibration")] == verdicts.split()
