"""The loop's side of a live run: faults, status, systemd, the calibration and the recording."""

import logging
import os
import socket
import time
from dataclasses import replace

import numpy as np
import pytest

from edge_dso import Camera, InputError, Subscriber
from edge_dso.camera import save_camera
from edge_dso.config import Config, OdometryConfig, PublishConfig
from edge_dso.pipeline import heartbeat, live
from edge_dso.pipeline.outputs import Outputs
from edge_dso.pipeline.stop import StopRequest
from edge_dso.service import fresh_start
from edge_dso.sources.recording import open_recording
from edge_dso.sources.source import CameraFault
from edge_dso.stream.publisher import Publisher


class ScriptedCamera:
    """Gives the script's frames, raises its faults and calls its functions; then asks to stop."""

    linear, dropped, arrival_ns = True, 0, 0

    def __init__(self, script, stop):
        self.script, self.stop = list(script), stop

    def read(self):
        while callable(step := self.script.pop(0)):
            step()
        self.stop.requested, self.arrival_ns = not self.script, time.monotonic_ns()
        if isinstance(step, CameraFault):
            raise step
        return step

    def close(self):
        pass


@pytest.fixture
def fly(hall_frames, endpoint, tmp_path, monkeypatch):
    def fly(script, lens=hall_frames[0].camera.lens, record_into=None, **settings):
        stop = StopRequest()
        monkeypatch.setattr(live, "open_camera", lambda _: ScriptedCamera(script, stop))
        save_camera(Camera(lens), tmp_path / "calibration")
        config = Config(
            calibration=tmp_path / "calibration",
            odometry=OdometryConfig(threads=1),
            publish=PublishConfig(endpoint),
        )
        return live.fly(replace(config, **settings), Outputs(), stop, record_into)

    return fly


@pytest.fixture
def systemd(monkeypatch):
    """The socket that systemd listens on."""
    name = f"edge-dso-test-{os.urandom(8).hex()}"
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    monkeypatch.setenv("WATCHDOG_USEC", "10")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0{name}")
        listener.settimeout(120)
        yield listener


def await_status(subscriber, **wanted):
    deadline = time.monotonic() + 60
    while not wanted.items() <= (status := subscriber.receive_status(timeout_s=60)).items():
        assert time.monotonic() < deadline, status
    return status


def test_a_fault_is_reported_and_retried_and_tracking_resumes(fly, hall_frames, endpoint):
    frames, statuses = hall_frames[1], []
    with Subscriber(endpoint) as subscriber:

        def expect(**wanted):
            return lambda: statuses.append(await_status(subscriber, **wanted))

        stats = fly(
            [
                *frames[:31],
                CameraFault("unplugged"),
                expect(state="no_camera", reason="unplugged", fps=0),
                *frames[31:],
            ]
        )
    assert (statuses[0]["frames"], statuses[0]["camera_faults"]) == (30, 1)
    assert statuses[0]["latency_ms"]["p99"] is None and statuses[0]["stage_ms"]["rectify"] > 0
    assert (stats["frames"], stats["resets"]) == (59, 0) and stats["tracked"] > 40


def test_in_a_hang_status_goes_on_but_the_watchdog_starves(fly, hall_frames, endpoint, systemd):
    heard = []

    def hang():
        with Subscriber(endpoint) as subscriber:
            await_status(subscriber, state="no_camera", reason="no frames are arriving")
        systemd.setblocking(False)
        with pytest.raises(BlockingIOError):
            while True:
                heard.append(systemd.recv(64))

    fly([*hall_frames[1][:2], hang, hall_frames[1][2]])
    assert heard == [b"READY=1"] + [b"WATCHDOG=1"] * 3  # one before each read


def test_the_command_waits_for_a_missing_camera(
    start_edge_dso, hall_frames, endpoint, systemd, tmp_path
):
    save_camera(hall_frames[0].camera, tmp_path)
    (tmp_path / "config.yaml").write_text(
        f"camera: {{device: {tmp_path}/video9}}\ncalibration: .\n"
    )
    flags = "--publish", endpoint, "--stats", tmp_path / "s"
    run = start_edge_dso("run", "--config", tmp_path / "config.yaml", *flags)
    assert [systemd.recv(64) for _ in range(4)] == [b"READY=1"] + [b"WATCHDOG=1"] * 3
    with Subscriber(endpoint) as subscriber:
        status = await_status(subscriber, state="no_camera", frames=0)
    assert "video9" in status["reason"] and status["camera_faults"] >= 2
    run.terminate()
    assert run.wait(120) == 0
    assert run.stderr.read().count("no_camera") == 1
    assert '"frames": 0' in (tmp_path / "s").read_text()


def test_the_recording_has_the_frames_and_a_scaled_linear_calibration(fly, hall_frames, tmp_path):
    flight, frames = hall_frames
    fly(frames[:11], flight.camera.lens.resized(640, 480), record=tmp_path / "flights")
    recording = open_recording(tmp_path / "flights" / "0001")
    assert np.array_equal([f.pixels for f in recording], [f.pixels for f in frames[1:11]])
    camera = recording.load_camera()
    assert (camera.width, camera.lens.fx) == (320, pytest.approx(flight.camera.lens.fx))
    response = camera.inverse_response / camera.inverse_response[-1]
    assert response == pytest.approx(np.linspace(0, 1, len(response)), abs=1e-6)


def test_a_calibration_of_another_shape_is_refused(fly, hall_frames):
    with pytest.raises(InputError, match=r"calibration: .*320 x 240.*640 x 400"):
        fly(hall_frames[1][:3], hall_frames[0].camera.lens.resized(640, 400))


def test_only_a_recording_asked_for_by_flag_can_prevent_a_flight(
    fly, hall_frames, tmp_path, caplog
):
    (tmp_path / "file").touch()
    assert fly(hall_frames[1][:3], record=tmp_path / "file")["frames"] == 2
    assert "not recording" in caplog.text
    with pytest.raises(InputError, match="cannot record"):
        fly(hall_frames[1][:3], record_into=tmp_path / "file")


def test_the_camera_is_published_on_loopback_by_default(fly, hall_frames, monkeypatch):
    asked = []
    monkeypatch.setattr(fresh_start, "Publisher", lambda at: asked.append(at) or Publisher(None))
    fly(hall_frames[1][:2], publish=PublishConfig())
    assert asked == ["tcp://127.0.0.1:5555"]


def test_a_flapping_state_is_logged_only_a_few_times_a_minute(caplog, monkeypatch):
    caplog.set_level(logging.INFO)
    journal = heartbeat.Journal()
    for state in ["tracking", "tracking", "lost"] * 100:
        journal.note(state, "")
    assert caplog.messages == ["tracking", "lost"] * 3
    later = time.monotonic() + 61
    monkeypatch.setattr(heartbeat.time, "monotonic", lambda: later)
    journal.note("coasting", "dark")
    assert caplog.messages[-1] == "coasting: dark"
