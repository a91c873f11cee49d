"""tools/fly_*.py, as far as they go without an autopilot's binary."""

import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from stand_in_autopilot import mavlink

from edge_dso.rotations import about_z
from edge_dso.sources.simulator import flight_controller, pinhole_camera

TOOLS = Path(__file__).parents[2] / "tools"


def fly(tool, program, *flags):
    command = [sys.executable, TOOLS / tool, program, "--json", *flags]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize("tool", ["fly_ardupilot.py", "fly_px4.py"])
def test_the_program_sees_only_loopback_and_its_failure_is_reported(tool, tmp_path):
    program = tmp_path / "not a simulator"
    program.write_text("#!/bin/sh\necho sees $(grep -o '^ *[^ ]*:' /proc/net/dev) and ends\n")
    program.chmod(0o755)
    result = fly(tool, program)
    if "cannot keep its ports off the network" in result.stderr:
        pytest.skip("this system gives no network namespace")
    figures = json.loads(result.stdout.splitlines()[-1])
    assert result.returncode == 1 and figures["hold_drift_m"] is None
    seen = set(figures["failure"].partition("sees ")[2].split()[:-2])
    assert "lo:" in seen and not any(name.startswith(("e", "w")) for name in seen - {"erspan0:"})


def test_what_is_no_program_is_refused(tmp_path):
    result = fly("fly_ardupilot.py", tmp_path)
    assert result.returncode == 2 and "give the SITL binary" in result.stderr


def test_an_unknown_scenario_is_refused_with_the_known_ones():
    result = fly("fly_ardupilot.py", "/bin/true", "--scenario", "loop")
    assert result.returncode == 2 and "Traceback" not in result.stderr
    assert "half_turn" in result.stderr or "cannot keep its ports" in result.stderr


@pytest.fixture
def sitl(monkeypatch):
    monkeypatch.syspath_prepend(TOOLS)
    from sitl import camera, scenery, world
    from sitl.scenarios import referee

    return SimpleNamespace(**vars(camera) | vars(scenery) | vars(world) | vars(referee))


def test_the_referee_measures_drift_misleading_and_the_wait_for_a_warning(sitl):
    """The vehicle faces east and drifts that way at 1 m/s. The autopilot sees half of it."""
    referee = sitl.Referee()
    autopilot, companion = mavlink.MAVLink(None, 1, 1), mavlink.MAVLink(None, 1, 197)
    referee.watch()
    referee.expect(np.zeros(3))
    for frame in range(1, 101):
        seconds = frame / 25
        position = autopilot.local_position_ned_encode(40 * frame, seconds / 2, 0, 0, 0.5, 0, 0)
        heard = [(autopilot, position)]
        if seconds <= 2:
            pose = companion.odometry_encode(0, 0, 0, 0, 0, 0, [0] * 4, *[0] * 6, *[[0] * 21] * 2)
            heard.append((companion, pose))
        elif seconds == 2.8:
            heard.append((companion, companion.statustext_encode(2, b"Vision stopped: why")))
        for sender, message in heard:
            referee.hear(sender.decode(bytearray(message.pack(sender))), seconds)
        truth = sitl.Truth(40_000_000 * frame, np.array([0, seconds, 0]), about_z(np.pi / 2))
        referee.see(truth, is_overruled=False)
    assert (referee.moved_m, referee.warned_s) == pytest.approx((4, 0.8))
    assert referee.misled_m == pytest.approx(1, abs=0.1) and not referee.failsafe


def test_the_flown_camera_exposes_for_the_light_and_blurs_in_a_turn(sitl):
    def last_of(frames, turn_rad_s=0, is_dark=False):
        mounting = flight_controller().T_cam_imu
        camera = sitl.FlownCamera(pinhole_camera(160, 120), mounting, sitl.Hall(0), 0, 0)
        camera.is_dark = is_dark
        for left in reversed(range(frames)):
            place, turn = np.array([0, 0, -1]), about_z(-left * turn_rad_s / 25)
            frame = camera.frame(sitl.Truth((frames - left) * 40_000_000, place, turn))
        return frame

    def sharpness(frame):
        return np.diff(frame.pixels / frame.exposure_us, axis=1).std()

    assert last_of(30, is_dark=True).exposure_us == 64_000 > 10 * last_of(30).exposure_us
    assert sharpness(last_of(2, turn_rad_s=10)) < 0.9 * sharpness(last_of(2))
