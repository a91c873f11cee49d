"""Readiness, the watchdog and the stop, over a real notify socket."""

import os
import signal
import socket
import uuid

import pytest

from edge_dso import Subscriber
from edge_dso.service.notify import Notifier

PATIENCE_S = 120


@pytest.fixture
def systemd(monkeypatch):
    """systemd's end of the socket. Processes started after this report to it."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        name = uuid.uuid4().hex
        listener.bind(f"\0{name}")
        listener.settimeout(PATIENCE_S)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
        monkeypatch.setenv("WATCHDOG_USEC", "1000000")
        yield listener


def waiting(listener):
    """The messages that have arrived."""
    listener.setblocking(False)
    messages = []
    try:
        while True:
            messages.append(listener.recv(64))
    except BlockingIOError:
        listener.settimeout(PATIENCE_S)
        return messages


def await_status(subscriber, words):
    for _ in range(PATIENCE_S):
        status = subscriber.receive_status(PATIENCE_S)
        if words in status["reason"]:
            return status
    pytest.fail(f"no status said {words!r}")


def test_frames_feed_the_watchdog_after_readiness_until_a_clean_stop(
    systemd, write_config, pi_environment, start_edge_dso, endpoint
):
    process = start_edge_dso("run", "--config", write_config(), env=pi_environment())
    assert systemd.recv(64) == b"READY=1"
    with Subscriber(endpoint) as subscriber:
        assert subscriber.receive(PATIENCE_S)
    waiting(systemd)
    assert [systemd.recv(64) for _ in range(3)] == [b"WATCHDOG=1"] * 3
    process.send_signal(signal.SIGTERM)
    while systemd.recv(64) != b"STOPPING=1":
        pass
    assert process.wait(PATIENCE_S) == 0


def test_a_missing_camera_is_ready_reported_retried_and_logged_once(
    systemd, write_config, start_edge_dso, endpoint, tmp_path
):
    config = write_config(camera={"device": str(tmp_path / "video0")})
    process = start_edge_dso("run", "--config", config)
    assert [systemd.recv(64) for _ in range(5)] == [b"READY=1"] + [b"WATCHDOG=1"] * 4
    with Subscriber(endpoint) as subscriber:
        assert await_status(subscriber, "does not exist")["state"] == "no_camera"
    process.send_signal(signal.SIGTERM)
    assert process.communicate(timeout=PATIENCE_S)[1].count("does not exist") == 1
    assert process.returncode == 0


def test_a_hang_in_the_driver_starves_the_watchdog_while_status_goes_on(
    systemd, write_config, pi_environment, start_edge_dso, endpoint
):
    start_edge_dso(
        "run", "--config", write_config(), env=pi_environment(stall_at=3, hang_on_stop=True)
    )
    with Subscriber(endpoint) as subscriber:
        await_status(subscriber, "stalled")
        await_status(subscriber, "stalled")
        assert b"WATCHDOG=1" in waiting(systemd)
        await_status(subscriber, "stalled")
        await_status(subscriber, "stalled")
    assert waiting(systemd) == []


def test_without_a_calibration_it_is_never_ready_and_names_the_command(
    systemd, write_config, edge_dso
):
    result = edge_dso("run", "--config", write_config(lens_size=None))
    assert result.returncode == 2 and "edge-dso calibrate" in result.stderr
    assert waiting(systemd) == []


def test_an_address_that_is_not_there_yet_earns_the_service_a_restart(
    systemd, write_config, edge_dso, monkeypatch, tmp_path
):
    config = write_config(camera={"device": str(tmp_path / "video0")})
    command = "run", "--config", config, "--publish", "tcp://absent0:5555"
    as_service = edge_dso(*command)
    assert as_service.returncode == 1 and "no such address yet" in as_service.stderr
    assert waiting(systemd) == []
    monkeypatch.delenv("NOTIFY_SOCKET")
    by_hand = edge_dso(*command)
    assert by_hand.returncode == 2 and "this machine's addresses" in by_hand.stderr


def test_a_calibration_for_a_cropped_mode_is_refused(write_config, pi_environment, edge_dso):
    result = edge_dso("run", "--config", write_config(lens_size=(136, 80)), env=pi_environment())
    assert result.returncode == 2 and "136 x 96" in result.stderr and "136 x 80" in result.stderr


def test_feeding_is_rationed_and_only_for_the_watched_process(systemd, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", str(10**12))
    for pid, expected in ((os.getpid(), [b"WATCHDOG=1"]), (os.getppid(), [])):
        monkeypatch.setenv("WATCHDOG_PID", str(pid))
        notifier = Notifier()
        for _ in range(5):
            notifier.feed_watchdog()
        assert waiting(systemd) == expected


def test_a_listener_that_is_full_or_gone_does_not_hold_the_sender(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    notifier = Notifier()
    notifier.ready()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("notify")
        for _ in range(5000):
            notifier.ready()
        assert 0 < len(waiting(listener)) < 5000
