"""Checks of the board and its software."""

import os
import re
import shutil
import subprocess
from importlib.metadata import distributions
from pathlib import Path

from edge_dso.errors import InputError
from edge_dso.odometry.odometry import Odometry
from edge_dso.service.doctor.finding import Finding, Verdict
from edge_dso.sources.simulator import pinhole_camera
from edge_dso.stream.publisher import Publisher

_THERMAL = Path("/sys/class/thermal")
_DRIVES = ("/media", "/mnt")
_UNDER_VOLTAGE, _SLOWED = 0x1, 0xE
_SINCE_BOOT_SHIFT = 16
_COOL_IT = "fit a heat sink or a fan"


def check_simd() -> Finding:
    with Odometry(pinhole_camera()) as odometry:
        simd = odometry.stats().simd
    if simd == "scalar":
        return Finding(
            Verdict.WARNING, "the core has no NEON or SSE, so it is slow: use a 64-bit system"
        )
    return Finding(Verdict.OK, simd)


def check_numpy(*, uses_picamera2: bool) -> Finding:
    """apt's picamera2 and OpenCV are built for apt's numpy, and break under another major one."""
    used, *shadowed = (found.version for found in distributions(name="numpy"))
    clashing = [other for other in shadowed if other.split(".")[0] != used.split(".")[0]]
    if clashing and uses_picamera2:
        return Finding(
            Verdict.FAILED,
            f"numpy {used} hides the system's {clashing[0]}, which its picamera2 and OpenCV "
            "need: `pip uninstall numpy` from this environment",
        )
    return Finding(Verdict.OK, used)


def check_port(endpoint: str, *, service_runs: bool) -> Finding:
    if service_runs:
        return Finding(Verdict.SKIPPED, "the service is running: `edge-dso listen` shows its poses")
    if endpoint.startswith("ipc:///run/edge-dso/"):
        return Finding(Verdict.SKIPPED, f"the folder of {endpoint} exists while the service runs")
    try:
        Publisher(endpoint).close()
    except InputError as error:
        return Finding(Verdict.FAILED, str(error))
    is_local = re.match(r"ipc://|tcp://(127\.|lo:|\[::1\])", endpoint)
    return Finding(Verdict.OK, f"{endpoint} is free" + ("" if is_local else ", for the network"))


def check_recording(parent: Path | None) -> Finding:
    """A drive that is absent is only warned of: the vehicle flies without it."""
    if parent is None:
        return Finding(Verdict.SKIPPED, "the config does not ask for it")
    nearest = next(place for place in (parent, *parent.absolute().parents) if os.path.exists(place))
    if nearest != parent and any(parent.is_relative_to(drives) for drives in _DRIVES):
        return Finding(Verdict.WARNING, f"{parent} is not there: plug its drive in, or make it")
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        return Finding(Verdict.FAILED, f"{nearest} cannot be written to: nothing will be recorded")
    return Finding(
        Verdict.OK, f"{parent}, with {shutil.disk_usage(nearest).free / 1e9:.1f} GB free"
    )


def check_throttling() -> Finding:
    flags = _pi_throttling_flags()
    if flags is None:
        return _check_cooling_devices()
    for bits, verdict, when in (
        (flags, Verdict.FAILED, "is"),
        (flags >> _SINCE_BOOT_SHIFT, Verdict.WARNING, "has been"),
    ):
        if bits & _UNDER_VOLTAGE:
            return Finding(verdict, f"the supply {when} too weak: use a stronger 5 V regulator")
        if bits & _SLOWED:
            return Finding(verdict, f"the CPU {when} slowed by heat: {_COOL_IT}")
    return Finding(Verdict.OK, "none since boot")


def _pi_throttling_flags() -> int | None:
    try:
        answer = subprocess.run(["vcgencmd", "get_throttled"], capture_output=True, timeout=10)
        return int(answer.stdout.partition(b"=")[2], 16)
    except (OSError, ValueError, subprocess.TimeoutExpired):
        return None


def _check_cooling_devices() -> Finding:
    try:
        states = [
            int((device / "cur_state").read_text())
            for device in _THERMAL.glob("cooling_device*")
            if "cpufreq" in (device / "type").read_text()
        ]
    except (OSError, ValueError):
        states = []
    if not states:
        return Finding(Verdict.SKIPPED, "this machine does not report it")
    if any(states):
        return Finding(Verdict.FAILED, f"the CPU is slowed by heat: {_COOL_IT}")
    return Finding(Verdict.OK, "none now")
