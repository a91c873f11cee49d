"""`edge-dso listen` and the examples in tools/, each in a process of its own."""

import json
import select
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

from edge_dso import Reason, State

TOOLS = Path(__file__).parents[2] / "tools"


def first_line(stream, send):
    for _ in range(2400):
        send()
        if select.select([stream], [], [], 0.05)[0]:
            return stream.readline()
    pytest.fail("nothing was printed")


@pytest.fixture(params=["python", "c"])
def example(request, need, tmp_path):
    if request.param == "python":
        return [sys.executable, TOOLS / "subscribe.py"]
    need(program="cc", header="zmq.h")
    program = tmp_path / "subscribe"
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-o", program]
    subprocess.run(["cc", *flags, TOOLS / "subscribe.c", "-lzmq"], check=True)
    return [program]


def test_the_example_prints_tracked_positions_only(example, publisher, endpoint, pose):
    lost = replace(pose, sequence=1, state=State.LOST)
    with subprocess.Popen([*example, endpoint], stdout=subprocess.PIPE, text=True) as process:
        try:
            line = first_line(process.stdout, lambda: publisher.send_pose(pose))
            publisher.send_pose(lost)
            time.sleep(0.2)  # or the next pose would replace it unread
            lines = {line}
            while not line.startswith("9 "):
                publisher.send_pose(replace(pose, sequence=9))
                lines.add(line := process.stdout.readline())
        finally:
            process.kill()
    assert lines == {"7 1.0000 -2.0000 3.0000\n", "9 1.0000 -2.0000 3.0000\n"}


def test_listen_prints_json_and_stops_after_its_count(start_edge_dso, publisher, endpoint, pose):
    listener = start_edge_dso("listen", endpoint, "--json", "--count", 1)
    heard = json.loads(first_line(listener.stdout, lambda: publisher.send_pose(pose)))
    publisher.send_pose(pose)
    assert listener.wait(60) == 0 and listener.stdout.read() == ""
    assert (heard["state"], heard["reason"]) == ("tracking", "assumed_depth")
    assert (heard["position"], heard["time_ns"]) == ([1, -2, 3], pose.time_ns)
    assert (heard["metric"], heard["stream_id"]) == (False, publisher.stream_id)


def test_listen_gives_reasons_and_stops_on_ctrl_c(start_edge_dso, publisher, endpoint, pose):
    listener = start_edge_dso("listen", endpoint)
    status = {"state": "no_camera", "reason": "unplugged"}
    while "no poses: unplugged" not in (
        line := first_line(listener.stderr, lambda: publisher.send_status(status))
    ):
        assert f"waiting for `edge-dso run` to publish on {endpoint}" in line
    waiting = replace(pose, state=State.INITIALISING, reason=Reason.NO_PARALLAX)
    line = first_line(listener.stdout, lambda: publisher.send_pose(waiting))
    assert "initialising" in line and "camera to move" in line and "xyz" not in line
    listener.send_signal(signal.SIGINT)
    assert listener.wait(60) == 0


def test_listen_ends_quietly_when_its_reader_does(start_edge_dso, publisher, endpoint, pose):
    listener = start_edge_dso("listen", endpoint)
    assert "-2.0000" in first_line(listener.stdout, lambda: publisher.send_pose(pose))
    listener.stdout.close()
    publisher.send_pose(pose)
    assert listener.wait(60) == 0
    assert "Error" not in listener.stderr.read()
