"""Inside the guest: the unit hides nothing that is needed, and `doctor` sees when it does."""

import shutil
from dataclasses import replace
from pathlib import Path

import stand_ins
from harness import CAMERA, CONFIG, confirm, drop_in, expect, new_stream, run, status_is, unit

from edge_dso import Subscriber
from edge_dso.service.doctor.sandbox import check_service
from edge_dso.service.unit import installed_unit

CHANNEL = "/dev/capture-vi-channel"
# As libcamera starts an IPA module that is not signed: new user and network namespaces, by clone3.
START_IPA = """
import ctypes, os
arguments = (ctypes.c_uint64 * 8)(0x10000000 | 0x40000000, 0, 0, 0, 17)
if ctypes.CDLL(None, use_errno=True).syscall(435, arguments, 64) < 0:
    raise SystemExit(os.strerror(ctypes.get_errno()))
"""


def error_as_service(code: str, without: str = "") -> str:
    """What Python code fails with, under the unit's settings less the one of value `without`."""
    service = replace(installed_unit(), command="/usr/bin/python3")
    settings = [setting for setting in service.settings if not without or setting[1] != without]
    status, output = service.run(["-S", "-c", code], settings)
    return (output or f"status {status}").splitlines()[-1] if status else ""


def opening(node: str) -> str:
    return f"import os; os.open({node!r}, os.O_RDWR | os.O_NONBLOCK)"


def doctor_says(*checks: str) -> str:
    return " / ".join(finding.words for finding in check_service(None, checks, service_runs=False))


def check_devices() -> None:
    run("modprobe cuse")
    expect("CUSE is there", Path("/dev/cuse").exists)
    stand_ins.add_character_device(Path(CHANNEL).name)
    expect("a capture channel with a major of its own", Path(CHANNEL).exists)
    run("udevadm settle")
    shutil.chown(CHANNEL, group="video")
    Path(CHANNEL).chmod(0o660)
    for node in (CHANNEL, "/dev/ttyS1", "/dev/ttyUSB0"):
        error = error_as_service(opening(node))
        confirm(f"the service opens {node} {error}", not error)
        error = error_as_service(opening(node), without=f"char-{Path(node).name.rstrip('01')} rw")
        confirm(f"but not without its DeviceAllow= ({error})", "not permitted" in error)
    confirm(
        "ttyACM is known before one is plugged in", "ttyACM" in Path("/proc/devices").read_text()
    )


def check_namespaces() -> None:
    error = error_as_service(START_IPA)
    confirm(f"an IPA module can be isolated {error}", not error)
    for value in ("yes", "user net"):
        with drop_in(f"RestrictNamespaces={value}"):
            error = error_as_service(START_IPA)
        confirm(f"but not under RestrictNamespaces={value} ({error})", error)


def check_late_driver_and_drive() -> None:
    """The camera's driver is loaded after DeviceAllow= was resolved, and the drive comes last."""
    CONFIG.write_text(f"{CAMERA}record: /mnt/usb/flights\n")
    Path("/mnt/usb").mkdir()
    confirm("no video driver is loaded", "video4linux" not in Path("/proc/devices").read_text())
    with Subscriber(latest_only=True) as subscriber:
        run("systemctl start edge-dso")
        run("modprobe vivid node_types=0x1")
        expect(
            "status names the restriction",
            lambda: status_is(subscriber, "reason", lambda reason: "DeviceAllow=" in reason),
        )
        stream = expect("it streams, with no drive", lambda: new_stream(subscriber, None))
        confirm("after one fresh start", unit("NRestarts") == "1")
        confirm(
            "the reason is logged once", run("journalctl -u edge-dso").count("DeviceAllow=") == 1
        )
        run("mount -t tmpfs -o mode=1777 drive /mnt/usb")
        expect("a late drive is recorded on", Path("/mnt/usb/flights/0001/times.txt").exists)
        expect("in the same stream", lambda: new_stream(subscriber, None) == stream)
    run("systemctl stop edge-dso")
    run("systemctl unmask --runtime modprobe@videodev.service")
    error = run("rmmod vivid")
    confirm(f"the camera is gone again {error}", not error)


def check_doctor() -> None:
    report = run("edge-dso doctor")
    print(report)
    confirm("doctor tries three things as the service", report.count("ok    service") == 3)
    with drop_in("DeviceAllow="):
        words = doctor_says("camera")
    confirm(words, "camera fails under DevicePolicy= and DeviceAllow=" in words)
    # Not under /mnt: systemd drops a path whose parent is listed too, without looking for it.
    with drop_in("ReadWritePaths=/data/unplugged"):
        words = doctor_says()
        confirm("a path without its dash stops the unit", error_as_service("pass"))
    confirm(words, "ReadWritePaths=-/data/unplugged" in words)


def check_autopilot() -> None:
    stand_ins.add_autopilot("/dev/ttyS2")
    for address in (
        "/dev/ttyS1,921600",
        f"udpin:127.0.0.1:{stand_ins.UDP_PORT}",
        f"tcp:127.0.0.1:{stand_ins.TCP_PORT}",
    ):
        CONFIG.write_text(f"{CAMERA}autopilot:\n  address: {address}\n")
        words = doctor_says("autopilot")
        confirm(f"{address}: {words}", "not hindered" in words)


CHECKS = check_devices, check_namespaces, check_doctor, check_autopilot
