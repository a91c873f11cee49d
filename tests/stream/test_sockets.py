import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import zmq

from edge_dso import InputError, Subscriber
from edge_dso.stream import wire
from edge_dso.stream.publisher import Publisher


def first_heard(send, receive):
    """A subscription takes effect a moment after connecting, so repeat until it has."""
    for _ in range(1200):
        send()
        if (message := receive(timeout_s=0.05)) is not None:
            return message
    pytest.fail("nothing arrived")


def test_every_pose_arrives_in_order_and_stamped(publisher, endpoint, pose):
    with Subscriber(endpoint) as subscriber:
        first_heard(lambda: publisher.send_pose(pose), subscriber.receive)
        before_ns = time.monotonic_ns()
        for sequence in range(100, 400):
            publisher.send_pose(replace(pose, sequence=sequence))
        fresh = (heard for heard in subscriber if heard.sequence >= 100)
        poses = [next(fresh) for _ in range(300)]
        assert subscriber.receive(timeout_s=0.01) is None
    assert [heard.sequence for heard in poses] == list(range(100, 400))
    assert {heard.stream_id for heard in poses} == {publisher.stream_id}
    assert before_ns <= poses[0].publish_ns <= poses[-1].publish_ns <= time.monotonic_ns()


def test_latest_only_skips_to_the_newest_pose_whatever_else_is_published(publisher, endpoint, pose):
    with Subscriber(endpoint, latest_only=True) as subscriber:
        first_heard(lambda: publisher.send_pose(pose), subscriber.receive)
        first_heard(lambda: publisher.send_status({}), subscriber.receive_status)
        for sequence in range(100, 200):
            publisher.send_pose(replace(pose, sequence=sequence))
        publisher.send_status({"last": True})
        while "last" not in subscriber.receive_status(timeout_s=60):
            pass
        heard = [subscriber.receive(timeout_s=60).sequence]
        while heard[-1] != 199:
            heard.append(subscriber.receive(timeout_s=60).sequence)
    assert len(heard) < 50


def test_points_arrive(publisher, endpoint, pose):
    points = np.ones(800, [("position", "f4", 3), ("intensity", "f4"), ("id", "u4")])
    with Subscriber(endpoint) as subscriber:
        heard = first_heard(lambda: publisher.send_points(pose, points), subscriber.receive_points)
    assert np.array_equal(heard.points, points)


def test_a_subscriber_outlives_a_restart_and_can_tell(endpoint, pose):
    with Subscriber(endpoint) as subscriber:
        with closing(Publisher(endpoint)) as first:
            before = first_heard(lambda: first.send_pose(pose), subscriber.receive)
        with closing(Publisher(endpoint)) as second:
            after = before
            for _ in range(100):  # the first publisher's poses may still be queued
                if after.stream_id == before.stream_id:
                    after = first_heard(lambda: second.send_pose(pose), subscriber.receive)
    assert before.stream_id == first.stream_id != second.stream_id == after.stream_id


def test_unknown_topics_and_malformed_messages_are_passed_over(endpoint, pose):
    with zmq.Context() as context, context.socket(zmq.PUB) as socket:
        socket.linger = 0
        socket.bind(endpoint)

        def send():
            good = wire.encode_pose(pose, 5, 6)
            for message in (b"imu 1", b"pose2" + good[5:-8] + bytes(8), b"pose short", good):
                socket.send(message)

        with Subscriber(endpoint) as subscriber:
            heard = [first_heard(send, subscriber.receive) for _ in range(3)]
    assert heard == [replace(pose, stream_id=5, publish_ns=6)] * 3


def test_an_endpoint_in_use_is_refused(endpoint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    for address in (endpoint, "ipc://poses"):
        with closing(Publisher(address)), pytest.raises(InputError, match="in use"):
            Publisher(address)
        Publisher(address).close()


def test_an_ipc_endpoint_does_not_replace_a_file(tmp_path):
    (tmp_path / "notes").write_text("precious")
    with pytest.raises(InputError, match="a file is there"):
        Publisher(f"ipc://{tmp_path}/notes")
    assert (tmp_path / "notes").read_text() == "precious"


def test_a_subscriber_does_not_load_the_core(endpoint):
    program = f"""
import sys
from edge_dso import Subscriber
assert Subscriber({endpoint!r}).receive(timeout_s=0) is None
print(*sys.modules)"""
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "edge_dso.stream.subscriber" in modules
    assert not {"edge_dso._core", "edge_dso.odometry.odometry", "_cffi_backend", "PIL"} & set(
        modules
    )
