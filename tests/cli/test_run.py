"""`edge-dso run` on a recording, as a user runs it."""

import fcntl
import json
import os
import pty
import shutil
import signal
import struct
import termios
import time
from contextlib import closing, suppress

import numpy as np
import pytest
from PIL import Image

from edge_dso import Subscriber
from edge_dso.camera import save_camera
from edge_dso.results.alignment import aligned_rmse, path_length
from edge_dso.stream.publisher import Publisher


@pytest.fixture(scope="module")
def stored(hall_frames, tmp_path_factory):
    flight, frames = hall_frames
    folder = tmp_path_factory.mktemp("flight")
    (folder / "images").mkdir()
    save_camera(flight.camera, folder)
    for index, frame in enumerate(frames):
        Image.fromarray(frame.pixels).save(folder / "images" / f"{index:05d}.pgm")
    write_times(folder, [frame.time_ns / 1e9 for frame in frames])
    return folder


@pytest.fixture
def recording(stored, tmp_path, monkeypatch):
    """A copy to spoil, in the working folder."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(stored, tmp_path / "flight")


def write_times(folder, seconds):
    rows = [f"{index:05d} {time_s:.6f} 5.0\n" for index, time_s in enumerate(seconds)]
    (folder / "times.txt").write_text("".join(rows))


def read_json(path):
    return json.loads(path.read_text())


def test_a_run_is_accurate_counted_and_repeatable(edge_dso, recording, hall_frames, tmp_path):
    for name in ("first", "second"):
        done = edge_dso("run", recording, "--trajectory", f"{name}.txt", "--stats", "stats.json")
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (0, "", 1), done.stderr
    assert (tmp_path / "first.txt").read_bytes() == (tmp_path / "second.txt").read_bytes()
    rows, stats = np.loadtxt("first.txt"), read_json(tmp_path / "stats.json")
    truth = [hall_frames[0].truth(1e9 * seconds)[:3, 3] for seconds in rows[:, 0]]
    assert aligned_rmse(rows[:, 1:4], truth) < 0.01 * path_length(truth)
    assert (stats["frames"], stats["dropped"], stats["resets"]) == (60, 0, 0)
    assert stats["tracked"] == len(rows) > 40 and stats["keyframes"] > 2
    assert stats["simd"] in ("neon", "sse4.1", "scalar")
    assert stats["cpu_ms_per_frame"] > stats["stage_ms"]["track"] > 0
    assert 0 < stats["latency_ms"]["p50"] <= stats["latency_ms"]["p99"]
    assert 0 < stats["core_mb"] < stats["peak_rss_mb"]


def test_listen_hears_each_frame_with_the_pose_that_is_written(
    edge_dso, start_edge_dso, recording, endpoint, tmp_path
):
    with open("heard.json", "w") as output:
        listener = start_edge_dso("listen", endpoint, "--json", stdout=output)
    assert "waiting" in listener.stderr.readline()
    outputs = "--trajectory", "poses.txt", "--stats", "stats.json"
    assert edge_dso("run", recording, "--realtime", "--publish", endpoint, *outputs).returncode == 0
    assert any("waiting" in line for line in listener.stderr)  # so it has printed all it heard
    heard = [json.loads(line) for line in (tmp_path / "heard.json").read_text().splitlines()]
    stats, first = read_json(tmp_path / "stats.json"), heard[0]["sequence"]
    assert stats["frames"] + stats["dropped"] == 60 and stats["wall_s"] > 2.9
    # On a crowded machine, the listener may connect late.
    assert [pose["sequence"] for pose in heard] == list(range(first, stats["frames"]))
    tracked = [
        [pose["time_ns"] / 1e9, *pose["position"], *pose["orientation"]]
        for pose in heard
        if pose["state"] == "tracking"
    ]
    written = np.loadtxt("poses.txt")
    assert len(written) - first <= len(tracked) > 0
    assert np.abs(written[-len(tracked) :] - tracked).max() < 1e-8


def test_frames_that_come_too_fast_are_dropped_and_counted(edge_dso, recording, tmp_path):
    assert edge_dso("run", recording, "--speed", 1e5, "--stats", "stats.json").returncode == 0
    stats = read_json(tmp_path / "stats.json")
    assert stats["frames"] + stats["dropped"] == 60 and stats["dropped"] > 50


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_complete_files(start_edge_dso, recording, tmp_path, stop):
    write_times(recording, [*np.arange(59) / 20, 3600])
    outputs = "--trajectory", "poses.txt", "--stats", "stats.json", "--points", "map.ply"
    run = start_edge_dso("run", recording, "--realtime", "--threads", 1, *outputs)
    poses, deadline = tmp_path / "poses.txt", time.monotonic() + 120
    while not (poses.exists() and poses.read_text().count("\n") >= 3):
        assert run.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)
    run.send_signal(stop)
    assert run.wait(120) == 0 and run.stderr.read().startswith("stopped: ")
    assert np.loadtxt(poses).shape == (read_json(tmp_path / "stats.json")["tracked"], 8)
    assert (tmp_path / "map.ply").read_bytes().startswith(b"ply\n")


def test_the_config_can_publish_points_and_flags_outrank_it(start_edge_dso, recording, endpoint):
    (recording / "run.yaml").write_text(
        f"calibration: absent\npublish: {{endpoint: '{endpoint}', points: true}}"
    )
    with Subscriber(endpoint) as subscriber:
        subscriber.receive_points(timeout_s=0)
        flags = "--config", recording / "run.yaml", "--camera", recording, "--realtime"
        start_edge_dso("run", recording, *flags, "--threads", 1)
        points = subscriber.receive_points(timeout_s=120).points
        assert len(points) > 100 and np.isfinite(points["position"]).all()
        assert subscriber.receive_status(timeout_s=120)["scale"] == "arbitrary"


def test_a_terminal_gets_a_progress_bar(start_edge_dso, recording):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    run = start_edge_dso("run", recording, stderr=terminal)
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as output, suppress(OSError):
        while chunk := output.read(4096):
            shown += chunk
    assert run.wait(120) == 0 and b"/60 [" in shown


def refusal(edge_dso, *arguments):
    done = edge_dso("run", *arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent"], "absent"),
        (["flight", "--config", "absent.yaml"], "absent.yaml"),
        (["flight", "--config", "typo.yaml"], "did you mean 'threads'?"),
        (["flight", "--camera", "broken.txt"], "broken.txt"),
        (["flight", "--publish", "5555"], "tcp://127.0.0.1:5555"),
        (["flight", "--stats", "flight"], "flight cannot be written"),
        (["flight", "--stats", "kept.txt"], "two outputs"),
        (["flight", "--stats", "flight/times.txt"], "is an input"),
        (["flight", "--config", "empty.yaml", "--stats", "empty.yaml"], "is an input"),
        (["--config", "empty.yaml", "--plot", "run.txt"], "run.txt is not a picture's name"),
        (["flight", "--record", "copy"], "--record is for the live camera"),
        (["--config", "empty.yaml"], "`edge-dso calibrate`"),
        (["--config", "empty.yaml", "--camera", "absent"], "`edge-dso calibrate`"),
    ],
)
def test_bad_input_gets_one_message_and_costs_no_file(
    edge_dso, recording, tmp_path, arguments, message
):
    files = {
        "typo.yaml": "odometry: {thread: 1}",
        "empty.yaml": "",
        "broken.txt": "Pinhole 200 oops\n",
        "kept.txt": "an earlier run",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert message in refusal(edge_dso, *arguments, "--trajectory", "kept.txt")
    assert (tmp_path / "kept.txt").read_text() == "an earlier run"


@pytest.mark.parametrize("name", ["00000.pgm", "00007.pgm"])
def test_a_frame_of_the_wrong_size_is_named(edge_dso, recording, name):
    Image.new("L", (160, 100)).save(recording / "images" / name)
    message = refusal(edge_dso, recording)
    assert name in message and "160 x 100" in message and "320 x 240" in message


def test_a_port_in_use_is_named(edge_dso, recording, endpoint):
    with closing(Publisher(endpoint)):
        assert f"{endpoint}: it is in use" in refusal(edge_dso, recording, "--publish", endpoint)
