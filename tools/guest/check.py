"""Runs as root inside the guest that boot.sh starts: the service's life, under real systemd."""

import os
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from edge_dso import Subscriber
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.live import open_camera
from edge_dso.sources.recording import open_recording
from edge_dso.sources.v4l2.device import Device

CONFIG = """
camera: {device: /dev/video0, width: 640, height: 360, fps: 5}
calibration: calibration
record: /var/lib/edge-dso
"""
LENS = "Pinhole 400 400 319.5 179.5 0\n640 360\ncrop\n480 270\n"
PATIENCE_S = 120


def run(command: str) -> str:
    """What the command printed, whether or not it failed."""
    output = subprocess.run(command.split(), stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    return output.stdout.decode().strip()


def unit(name: str) -> str:
    return run(f"systemctl show --value --property={name} edge-dso")


def expect(what: str, condition: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise SystemExit(f"FAILED: {what}")
        time.sleep(0.5)
    print(f"ok: {what}")
    return result


def status_is(subscriber: Subscriber, key: str, wanted: Callable[[Any], bool]) -> bool:
    status = subscriber.receive_status(2)
    return status is not None and wanted(status[key])


def new_stream(subscriber: Subscriber, old_id: int | None) -> int | None:
    """The stream's id, if ten poses in a row come from another one than `old_id`."""
    ids = {pose and pose.stream_id for pose in (subscriber.receive(2) for _ in range(10))}
    return ids.pop() if len(ids) == 1 and old_id not in ids else None


def check_installation() -> None:
    print(run("edge-dso install-service"))
    expect("the unit is enabled", lambda: unit("UnitFileState") == "enabled")
    run("systemctl start edge-dso")
    expect("no calibration is status 2", lambda: unit("ExecMainStatus") == "2")
    time.sleep(3)
    expect("and no restart", lambda: (unit("ActiveState"), unit("NRestarts")) == ("failed", "0"))
    expect(
        "the log names the remedy", lambda: "edge-dso calibrate" in run("journalctl -t edge-dso")
    )
    Path("/etc/edge-dso/config.yaml").write_text(CONFIG)
    Path("/etc/edge-dso/calibration").mkdir(exist_ok=True)
    Path("/etc/edge-dso/calibration/camera.txt").write_text(LENS)


def check_start(subscriber: Subscriber) -> None:
    run("systemctl start edge-dso")
    expect("ready without a camera", lambda: unit("ActiveState") == "active")
    expect("status says so", lambda: status_is(subscriber, "state", "no_camera".__eq__))
    expect("it is not root", lambda: Path(f"/proc/{unit('MainPID')}").owner() == "edge-dso")
    time.sleep(15)
    expect("retries feed the watchdog", lambda: unit("NRestarts") == "0")
    run("modprobe vivid node_types=0x1")


def check_faults(subscriber: Subscriber) -> None:
    stream = expect("a late camera streams poses", lambda: new_stream(subscriber, None))
    expect("record says who has it", lambda: "holding the camera" in run("edge-dso record /tmp/r"))

    subscriber.receive_status(0)
    faults = expect("status goes on", lambda: subscriber.receive_status(2))["camera_faults"]
    run("v4l2-ctl --set-ctrl disconnect=1")
    expect("unplugging is reported", lambda: status_is(subscriber, "camera_faults", faults.__lt__))
    expect("the same stream resumes", lambda: new_stream(subscriber, None) == stream)

    for restarts, (cause, number) in enumerate(
        {"kill": signal.SIGKILL, "hang": signal.SIGSTOP}.items(), 1
    ):
        os.kill(int(unit("MainPID")), number)
        stream = expect(
            f"a new stream after a {cause}", lambda old=stream: new_stream(subscriber, old)
        )
        expect(f"restart {restarts}", lambda count=restarts: unit("NRestarts") == str(count))
    expect("the watchdog did it", lambda: "Watchdog timeout" in run("journalctl -u edge-dso"))


def check_stop() -> None:
    run("systemctl stop edge-dso")
    expect("a clean stop", lambda: (unit("Result"), unit("ExecMainStatus")) == ("success", "0"))
    for name in ("0001", "0002", "0003"):
        recording = open_recording(Path("/var/lib/edge-dso", name))
        expect(f"recording {name} replays", lambda frames=recording: len(list(frames)) >= 5)


def check_formats() -> None:
    """vivid draws colour bars, which fall from white on the left to black on the right."""
    for name in ("GREY", "Y10", "Y12", "Y16", "YUYV"):
        with closing(open_camera(CameraConfig(pixel_format=name, fps=5))) as camera:
            frame = [camera.read() for _ in range(3)][-1]
        bars = [round(level / 65535, 2) for level in frame.pixels[-1, 40::80].tolist()]
        is_right = bars == sorted(bars, reverse=True) and bars[0] > 0.6 and bars[-1] < 0.1
        expect(f"{name}: bars {bars}", is_right.__bool__)


def check_controls() -> None:
    """vivid has no exposure, but it has controls of both widths, which v4l2-ctl reads back."""
    for name, control_id, value in (
        ("brightness", 0x00980900, 200),
        ("integer_64_bits", 0x0098F903, 2**40 + 5),
    ):
        with closing(Device("/dev/video0")) as device:
            was_set = device.try_control(control_id, value)
        read_back = run(f"v4l2-ctl --get-ctrl {name}")
        expect(f"control {read_back}", (was_set and read_back == f"{name}: {value}").__bool__)


if __name__ == "__main__":
    print(run("systemctl --version").splitlines()[0], "on Linux", os.uname().release)
    try:
        check_installation()
        with Subscriber(latest_only=True) as listener:
            check_start(listener)
            check_faults(listener)
        check_stop()
        check_formats()
        check_controls()
        print(run("edge-dso doctor"))
        print(run("systemd-analyze security edge-dso").splitlines()[-1])
    finally:
        print(run("journalctl --unit edge-dso --output short-monotonic"))
    print("all checks passed")
