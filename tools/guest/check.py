"""Runs as root inside the guest that boot.sh starts: the service's life, under real systemd."""

import os
import signal
import time
import traceback
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import sandbox
from harness import CAMERA, CONFIG, confirm, expect, new_stream, run, status_is, unit

from edge_dso import Subscriber
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.live import open_camera
from edge_dso.sources.recording import open_recording
from edge_dso.sources.v4l2.device import Device

LENS = "Pinhole 400 400 319.5 179.5 0\n640 360\ncrop\n480 270\n"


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
        confirm(f"{name}: bars {bars}", is_right)


def check_controls() -> None:
    """vivid has no exposure, but it has controls of both widths, which v4l2-ctl reads back."""
    for name, control_id, value in (
        ("brightness", 0x00980900, 200),
        ("integer_64_bits", 0x0098F903, 2**40 + 5),
    ):
        with closing(Device("/dev/video0")) as device:
            was_set = device.try_control(control_id, value)
        read_back = run(f"v4l2-ctl --get-ctrl {name}")
        confirm(f"control {read_back}", was_set and read_back == f"{name}: {value}")


def check_life() -> None:
    CONFIG.write_text(f"{CAMERA}record: /var/lib/edge-dso\n")
    with Subscriber(latest_only=True) as subscriber:
        check_start(subscriber)
        check_faults(subscriber)
    check_stop()


def passes(check: Callable[[], None]) -> bool:
    """A boot takes long, so one failure does not hide the others."""
    try:
        check()
    except Exception:
        print(f"FAILED: {traceback.format_exc()}")
        run("systemctl stop edge-dso")
        return False
    return True


if __name__ == "__main__":
    print(run("systemctl --version").splitlines()[0], "on Linux", os.uname().release)
    run("systemctl mask --runtime modprobe@videodev.service")  # until the late driver's check
    first = check_installation, sandbox.check_late_driver_and_drive
    checks = *first, check_life, check_formats, check_controls, *sandbox.CHECKS
    results = [passes(check) for check in checks]
    print(run("systemd-analyze security edge-dso").splitlines()[-1])
    print(run("journalctl --unit edge-dso --output short-monotonic"))
    print("all checks passed" if all(results) else "some checks failed")
