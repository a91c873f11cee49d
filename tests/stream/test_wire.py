import random
import struct
from dataclasses import replace

import numpy as np
import pytest

from edge_dso import Reason, State
from edge_dso.stream import wire

# Messages of version 1, laid out from docs/protocol.md. They must decode the same for ever.
STREAM_ID, PUBLISH_NS = 0xCAFE0001, 123456789
STORED_POSE = bytes.fromhex(
    "706f7365200101060100feca02000000070000000000000000defa64d0b97a1315cd5b0700000000"
    "0400000053000000000000000000f03f00000000000000c000000000000008409a9999999999b93f"
    "333333333333d33f333333333333d3bfcdccccccccccec3f00000000000010400000000000001440"
    "00000000000018400000000000001c40000000000000204000000000000022400000000000002440"
    "000000000000264000000000000028400000000000002a400000000000002c400000000000002e40"
    "00000000000030400000000000003140000000000000324000000000000033400000000000003440"
    "00000000000035400000000000003640000000000000374000000000000038400000000000003940"
    "0000000000003a400000000000003b400000000000003c400000000000003d400000000000003e40"
    "0000000000003f400000000000004040000000000080404000000000000041400000000000804140"
    "00000000000042400000000000804240000000000000434000000000008043400000000000004440"
    "00000000008044400000000000004540000000000080454000000000000046400000000000804640"
    "0000000000709740"
)
STORED_POINTS = bytes.fromhex(
    "706f696e747320010100feca02000000070000000000000000defa64d0b97a130200000028001400"
    "0000803f0000004000004040000048430b000000000080400000a0400000c040000048420c000000"
)
STORED_STATUS = b'status {"version": 1, "stream_id": 5, "publish_ns": 6, "state": "lost"}'


def test_the_stored_pose(pose):
    assert wire.encode_pose(pose, STREAM_ID, PUBLISH_NS)[: len(STORED_POSE)] == STORED_POSE
    assert wire.decode_pose(STORED_POSE) == replace(
        pose, stream_id=STREAM_ID, publish_ns=PUBLISH_NS
    )


def test_the_stored_points(pose):
    fields = [("position", "f4", 3), ("unsent", "f4"), ("intensity", "f4"), ("id", "u4")]
    points = np.array([((1, 2, 3), 0, 200, 11), ((4, 5, 6), 0, 50, 12)], fields)
    assert wire.encode_points(pose, points, STREAM_ID) == STORED_POINTS
    decoded = wire.decode_points(STORED_POINTS)
    assert (decoded.stream_id, decoded.resets, decoded.sequence) == (STREAM_ID, 2, 7)
    for name in ("position", "intensity", "id"):
        assert np.array_equal(decoded.points[name], points[name])
    assert len(wire.decode_points(wire.encode_points(pose, points[:0], 1)).points) == 0


def test_the_stored_status():
    assert wire.encode_status({"state": "lost"}, 5, 6) == STORED_STATUS
    assert wire.decode_status(STORED_STATUS)["state"] == "lost"


def test_any_pose_survives_the_wire_exactly(pose):
    draw = random.Random(1)
    for _ in range(500):
        sent = replace(
            pose,
            sequence=draw.getrandbits(64),
            time_ns=draw.getrandbits(64) - 2**63,
            state=draw.choice(list(State)),
            reason=draw.choice(list(Reason)),
            resets=draw.getrandbits(32),
            position=tuple(draw.gauss(0, 10 ** draw.randint(-9, 9)) for _ in range(3)),
            exposure_us=draw.choice([None, draw.uniform(1, 1e6)]),
            **{flag: draw.random() < 0.5 for flag in ("is_keyframe", "metric", "levelled")},
        )
        assert wire.decode_pose(wire.encode_pose(sent, 0, 0)) == sent


def test_a_later_version_of_a_pose_is_read_as_far_as_it_is_known():
    later = bytearray(STORED_POSE + b"new fields")
    later[5] = 9  # the version
    later[43] = 0xFF  # flags
    assert wire.decode_pose(bytes(later)) == wire.decode_pose(STORED_POSE)


def test_an_unknown_state_is_not_believed():
    pose = wire.decode_pose(STORED_POSE[:6] + bytes([77, 88]) + STORED_POSE[8:])
    assert (pose.tracked, pose.state, pose.reason) == (False, State.LOST, Reason.NONE)


def test_later_points_may_have_a_longer_header_and_longer_records():
    first, second = STORED_POINTS[40:60], STORED_POINTS[60:]
    later = (
        STORED_POINTS[:36] + struct.pack("<HH", 43, 22) + b"new" + first + b"xx" + second + b"xx"
    )
    assert np.array_equal(
        wire.decode_points(later).points, wire.decode_points(STORED_POINTS).points
    )


DECODERS = {
    wire.decode_pose: STORED_POSE,
    wire.decode_points: STORED_POINTS,
    wire.decode_status: STORED_STATUS,
}


@pytest.mark.parametrize("decode", DECODERS)
def test_a_short_message_or_another_topic_is_refused(decode):
    own = DECODERS[decode]
    others = [message * 9 for message in DECODERS.values() if message != own]
    odd_json = [b"status []", b"status " + b"[" * 100_000]
    for message in [own[:length] for length in range(len(own))] + others + odd_json:
        with pytest.raises(wire.MalformedMessage):
            decode(message)


@pytest.mark.parametrize("decode", DECODERS)
def test_a_damaged_message_is_decoded_or_refused_and_nothing_else(decode):
    draw, outcomes = random.Random(2), set()
    for _ in range(3000):
        message = bytearray(DECODERS[decode] + draw.randbytes(draw.choice([0, 0, 9])))
        for _ in range(draw.randint(1, 4)):
            message[draw.randrange(64)] = draw.choice([0, 255, draw.randrange(256)])
        try:
            decode(bytes(message))
            outcomes.add("decoded")
        except wire.MalformedMessage:
            outcomes.add("refused")
    assert outcomes == {"decoded", "refused"}
