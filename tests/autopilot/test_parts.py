"""Seeded properties of the framing and the clock, and the spelling of addresses."""

import random
import subprocess
import sys

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega

from edge_dso import InputError
from edge_dso.autopilot.address import NetworkAddress, SerialAddress, parse_address
from edge_dso.autopilot.clock import AutopilotClock
from edge_dso.autopilot.framing import Decoder


def frames(choices, count):
    """ATTITUDEs that count up, in MAVLink 1, 2 and signed, among another dialect's messages."""
    codec = ardupilotmega.MAVLink(None, 1, 1)
    codec.signing.secret_key = bytes(32)
    for number in range(count):
        as_v1, codec.signing.sign_outgoing = choices.choice([(0, 0), (1, 0), (0, 1)])
        numbers = [choices.uniform(-3, 3) for _ in range(6)]
        foreign = codec.ahrs2_encode(*numbers[:4], -1, -2).pack(codec)
        yield codec.attitude_encode(number, *numbers).pack(codec, force_mavlink1=as_v1), foreign


def decoded(stream, choices):
    decoder, messages, at = Decoder({30}), [], 0
    while at < len(stream):
        messages += decoder.decode(stream[at : (at := at + choices.randint(1, 200))])
    return [message.time_boot_ms for message in messages], decoder.bad_bytes


@pytest.mark.parametrize("seed", range(3))
def test_a_clean_stream_decodes_whole_however_it_is_split(seed):
    choices = random.Random(seed)
    stream = b"".join(ours + foreign for ours, foreign in frames(choices, 300))
    assert decoded(stream, choices) == (list(range(300)), 0)


@pytest.mark.parametrize("seed", range(3))
def test_rubbish_between_frames_invents_nothing_and_costs_hardly_any(seed):
    choices, stream = random.Random(seed), b""
    for ours, foreign in frames(choices, 500):
        cut = choices.choice([ours[: choices.randrange(9, 30)], foreign[:-5], b"\xfd\xfe" * 3])
        stream += ours + choices.choice([cut, choices.randbytes(50)])
    numbers, bad_bytes = decoded(stream + bytes(300), choices)
    assert numbers == sorted(set(numbers)) and len(numbers) > 490 and bad_bytes > 5000


@pytest.mark.parametrize("drift", [-1e-4, 0, 1e-4])
@pytest.mark.parametrize("latency_ms", [1, 20])
def test_the_clock_sees_through_latency_jitter_drift_and_a_stall(drift, latency_ms):
    choices, clock, errors, arrival = random.Random(4), AutopilotClock(), [], 0

    def theirs(ours):
        return round((ours - 10**12) * (1 + drift))

    def delay():
        return round(1e6 * (latency_ms + choices.expovariate(1 / 2)))

    for step in range(4000):
        sent = 10**12 + step * 5_000_000
        stall = max(0, 2200 - step) * 5_000_000 if step > 2000 else 0
        arrival = max(arrival, sent + delay() + stall)
        if step % 40 == 0:
            clock.add_round_trip(sent - delay(), theirs(sent), arrival)
        if (ours := clock.to_ours(theirs(sent), arrival)) is not None:
            errors.append(ours - sent)
    assert len(errors) > 3880 and np.abs(errors[400:]).max() < 0.5e6
    assert np.abs(np.diff(errors)).max() < 1.1e6


def test_addresses_are_spelt_as_pymavlink_spells_them():
    assert parse_address("/dev/ttyAMA0,57600") == SerialAddress("/dev/ttyAMA0", 57600)
    by_path = "/dev/serial/by-path/usb-0:1.2:1.0"
    assert parse_address(by_path) == SerialAddress(by_path, 921600)
    assert parse_address("udp:0.0.0.0:14550") == NetworkAddress("udpin", "0.0.0.0", 14550)
    assert parse_address("tcp:fc.local:5760") == NetworkAddress("tcp", "fc.local", 5760)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "ttyAMA0",
        "/dev/tty,fast",
        "/dev/tty,0",
        "/dev/a\0",
        "udpin::1",
        "tcp:a..b:1",
        "tcp:a:70000",
    ],
)
def test_any_other_is_refused_with_the_spellings(text):
    with pytest.raises(InputError, match="udpout:HOST:PORT"):
        parse_address(text)


def test_openssl_is_loaded_only_by_whoever_signs():
    program = """
import sys
import numpy
for name in "hashlib", "_hashlib":  # numpy 1 has loaded them for its own use
    sys.modules.pop(name, None)
import edge_dso.autopilot.link
from edge_dso.autopilot.dialect import mavlink
assert "_hashlib" not in sys.modules and "hashlib" not in sys.modules
codec = mavlink.MAVLink(None)
codec.signing.secret_key, codec.signing.sign_outgoing = bytes(32), True
assert codec.decode(bytearray(codec.heartbeat_encode(0, 0, 0, 0, 0).pack(codec))).get_signed()
import hashlib
assert hashlib.__file__
"""
    subprocess.run([sys.executable, "-c", program], check=True)
