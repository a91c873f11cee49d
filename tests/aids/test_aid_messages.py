"""A range finder and a barometer that another process publishes."""

import random
import struct
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest
import zmq

from edge_dso.aids.kinds import PRESSURE, RANGE
from edge_dso.config import Config, ImuConfig, PublishConfig
from edge_dso.service.doctor import aids as doctor
from edge_dso.sources.aids.config import AidsConfig
from edge_dso.sources.aids.published import PublishedAid
from edge_dso.stream.aid_wire import decode_aid
from edge_dso.stream.publisher import Publisher
from edge_dso.stream.wire import MalformedMessage

EXAMPLE = Path(__file__).parents[2] / "tools" / "publish_aid.py"
ALL = 2**62


def message(topic, *readings, version=1, header=b"", more=b""):
    """As docs/aids.md lays it out."""
    sizes = len(readings), len(topic) + 8 + len(header), 16 + len(more)
    records = (struct.pack("<qd", *reading) + more for reading in readings)
    return topic + struct.pack("<BxHHH", version, *sizes) + header + b"".join(records)


def repeat_until(is_done):
    give_up_at = time.monotonic() + 60
    while not is_done():
        assert time.monotonic() < give_up_at
        time.sleep(0.01)


@pytest.fixture
def publisher(endpoint):
    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        socket.bind(endpoint)
        yield socket


@pytest.fixture
def barometer(publisher, endpoint):
    with closing(PublishedAid(PRESSURE, endpoint, is_expected=False)) as barometer:
        assert publisher.poll(60_000)
        yield barometer


@pytest.mark.parametrize(("aid", "value"), [(RANGE, 1.25), (PRESSURE, 96_000.5)])
def test_the_example_publishes_a_drivers_lines(endpoint, aid, value):
    command, got = [sys.executable, EXAMPLE, aid.name, endpoint], []
    with (
        closing(PublishedAid(aid, endpoint, is_expected=True)) as source,
        subprocess.Popen(command, stdin=subprocess.PIPE, text=True, bufsize=1) as example,
    ):

        def has_come():
            print(value, file=example.stdin)
            got.extend(source.read_until(ALL))
            return got

        assert "start their publisher" in source.complaint()
        repeat_until(has_come)
    assert got[0][1] == value and 0 < time.monotonic_ns() - got[0][0] < 60e9
    assert example.returncode == 0


def test_bad_messages_are_named_and_cost_no_good_reading(publisher, barometer):
    now, got = time.monotonic_ns(), []
    assert barometer.complaint() == ""

    def is_named(bad, words):
        publisher.send(bad)
        time.sleep(0.01)
        got.extend(barometer.read_until(ALL))
        return words in barometer.complaint()

    for bad, words in [
        (b"pressure x", "malformed"),
        (message(b"pressure ", (time.time_ns(), 96_000)), "CLOCK_MONOTONIC"),
        (message(b"pressure ", (now, 960)), "hold 960: publish pascals"),
        (message(b"pressure ", (now, float("nan"))), "hold nan"),
    ]:
        repeat_until(lambda bad=bad, words=words: is_named(bad, words))
    now = time.monotonic_ns()
    publisher.send(message(b"range ", (now, 96_000)))
    good = [(now + step, 96_000) for step in (1, 2, 2, 1, 3)]
    publisher.send(message(b"pressure ", *good, version=2, header=b"new", more=b"fields"))
    repeat_until(lambda: got.extend(barometer.read_until(now + 2)) or got)
    assert got == good[:2] and barometer.read_until(ALL) == good[4:]


def test_of_a_flood_a_frame_takes_only_the_newest_readings(publisher, barometer):
    now = time.monotonic_ns()
    for start in range(0, 3 * 65535, 65535):
        publisher.send(message(b"pressure ", *[(now + start + n, 96_000) for n in range(65535)]))
    batches = []
    repeat_until(
        lambda: (
            batches.append(barometer.read_until(ALL))
            or batches[-1][-1:] == [(now + 3 * 65535 - 1, 96_000)]
        )
    )
    assert max(map(len, batches)) == 256


def test_any_damage_decodes_or_is_refused():
    choices, whole, decoded = random.Random(0), message(b"range ", *[(1, 2)] * 3), 0
    for _ in range(2000):
        damaged = bytearray(whole[: choices.choice([len(whole), choices.randrange(1, len(whole))])])
        damaged[choices.randrange(min(14, len(damaged)))] = choices.randrange(256)
        with suppress(MalformedMessage):
            assert len(decode_aid(bytes(damaged), b"range ", 256)) <= 3
            decoded += 1
    assert 100 < decoded < 1000


@contextmanager
def publishing(publisher, **values):
    def publish():
        while not done.wait(0.02):
            for name, value in values.items():
                publisher.send(message(f"{name} ".encode(), (time.monotonic_ns(), value)))

    done, thread = threading.Event(), threading.Thread(target=publish)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def examine(config):
    checks = doctor.checks(config, lambda: None, service_runs=False).values()
    return [f"{finding.verdict.value} {finding.words}" for check in checks for finding in check()]


def test_doctor_shows_what_comes_with_the_imus_messages(publisher, endpoint):
    with publishing(publisher, range=1.25, pressure=960):
        ranges, pressures = examine(Config(imu=ImuConfig(endpoint)))
    assert ranges.startswith("ok") and "1.25 metres" in ranges
    assert pressures.startswith("warn") and "publish pascals" in pressures


def test_doctor_misses_only_an_aid_that_the_config_names(endpoint, monkeypatch):
    monkeypatch.setattr(doctor, "_LISTENING_S", 0)
    named = AidsConfig(range_endpoint=endpoint)
    ranges, pressures = examine(Config(imu=ImuConfig(endpoint), aids=named))
    assert "warn no `range` messages" in ranges and pressures == "skip no barometer is heard"
    off = Config(imu=ImuConfig(endpoint), aids=AidsConfig(range=False))
    assert examine(off)[0] == "skip switched off in the config"
    assert "only with an IMU" in examine(Config(aids=named))[0] and not examine(Config())


def test_doctor_repeats_what_the_service_has_found_wrong(endpoint):
    ranges = {"state": "stopped", "reason": "", "last_fault": "it reads feet"}
    pressures = {"state": "used", "reason": "", "last_fault": "", "readings": 9, "used": 7}
    config = Config(publish=PublishConfig(endpoint), imu=ImuConfig(endpoint))
    checks = doctor.checks(config, lambda: None, service_runs=True)
    with closing(Publisher(endpoint)) as service, ThreadPoolExecutor() as pool:
        found = pool.submit(lambda: checks["range"]() + checks["pressure"]())
        status = {"aids": {"range": ranges, "pressure": pressures}}
        repeat_until(lambda: service.send_status(status) or found.done())
    assert [(finding.verdict.value, finding.words) for finding in found.result()] == [
        ("warn", "earlier in this run, it reads feet"),
        ("ok", "7 of 9 readings used"),
    ]
