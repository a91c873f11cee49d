"""`edge-dso calibrate mounting`, from a recording and guided."""

import os
import pty
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from motions import FPS, IMU, change_readings, degrees_between, in_hand, later, record
from PIL import Image

from edge_dso import load_imu
from edge_dso.camera import save_camera
from edge_dso.cli.main import main
from edge_dso.imu import RecordedReadings
from edge_dso.pipeline import live_imu
from edge_dso.sources import live
from edge_dso.sources.simulator import SimulatedFlight, SimulatedImu, Simulator, pinhole_camera


@pytest.fixture
def calibrate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)  # the picture takes long

    def run(*arguments):
        status = main(["calibrate", "mounting", "--out", "out", *map(str, arguments)])
        return status, "".join(capsys.readouterr())

    return run


def test_it_finds_the_rotation_and_the_offset_and_run_takes_them(edge_dso, flight):
    (flight / "camchain-imucam.yaml").unlink()
    change_readings(flight, later(0.115))
    Image.new("RGB", (1500, 1260), "red").save(flight / "report.png")
    done = edge_dso(
        "calibrate", "mounting", "--from", flight, "--out", flight, "--lever-arm", 1, -3, -8
    )
    assert "mounting is good" in done.stdout, done.stderr
    assert "x axis points forward, y right and z down" in done.stdout
    assert "3.0 cm above and 8.0 cm behind" in done.stdout
    imu = load_imu(flight)
    assert degrees_between(imu.T_cam_imu, IMU.T_cam_imu) < 0.3
    assert imu.time_offset_s == pytest.approx(0.115, abs=5e-4)
    assert imu.T_cam_imu[:3, 3] == pytest.approx(IMU.T_cam_imu[:3, 3])
    with Image.open(flight / "report.png") as report:
        assert (report.height, report.getpixel((0, 1259))) == (1680, (255, 0, 0))
    assert "poses are in metres" in edge_dso("run", flight, "--imu").stderr


def test_turns_without_travel_will_do_and_the_earlier_lever_arm_is_kept(calibrate, tmp_path):
    folder = record(tmp_path / "turns", partial(in_hand, sway_m=0, pivot=(0.05, 0.06, -0.1)), 5)
    status, output = calibrate("--from", folder)
    assert status == 0, output
    imu = load_imu("out")
    assert degrees_between(imu.T_cam_imu, IMU.T_cam_imu) < 0.5 and abs(imu.time_offset_s) < 1e-3
    assert imu.T_cam_imu[:3, 3] == pytest.approx(IMU.T_cam_imu[:3, 3])


@pytest.mark.parametrize(("turn", "cause"), [((0, 1, 0), "one axis"), ((0, 0, 0), "too little")])
def test_too_little_motion_is_refused_with_what_to_do(calibrate, tmp_path, turn, cause):
    status, output = calibrate("--from", record(tmp_path / "few", partial(in_hand, turn=turn), 3))
    assert status == 2 and cause in output and "each of its three axes" in output
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda table: table * [1, 1, -1, 1, 1, -1, 1], "mirrored"),
        (later(-1.3), "not the camera's"),
    ],
)
def test_readings_that_no_mounting_explains_are_refused(calibrate, flight, change, cause):
    change_readings(flight, change)
    status, output = calibrate("--from", flight)
    assert status == 2 and cause in output


def test_a_stepped_clock_is_not_taken_for_too_little_motion(calibrate, flight):
    change_readings(flight, lambda table: np.where(table[:, :1] < 102.6, table, later(0.3)(table)))
    status, output = calibrate("--from", flight)
    assert status == 2 and "stepped against each other at 102.6 s" in output


class CameraInHand(SimulatedFlight):
    linear, set_exposure = True, None

    def auto_exposure(self):
        pass

    def use_gain(self, gain):
        pass


class Cable(RecordedReadings):
    def complaint(self):
        return "the autopilot is silent: check the cable"


@pytest.fixture
def vehicle(tmp_path, monkeypatch):
    """Gives the readings of a vehicle that is being turned by hand, and the flags that name it."""
    simulator = Simulator(pinhole_camera(160, 120), noise=1)
    camera = CameraInHand(simulator, in_hand, frames=20 * FPS, fps=FPS)
    readings = SimulatedImu(rate_hz=100).readings(in_hand, 20)
    monkeypatch.setattr(live, "open_camera", lambda config: camera)
    monkeypatch.setattr(live_imu, "open_live_imu", lambda config: Cable(readings))
    save_camera(simulator.camera, tmp_path / "out")
    (tmp_path / "config.yaml").write_text("imu: {endpoint: 'tcp://127.0.0.1:5556'}\n")
    return readings, ("--config", "config.yaml")


def test_the_guide_asks_for_the_lever_arm_and_ends_by_itself(calibrate, vehicle, monkeypatch):
    keys, screen = pty.openpty()
    answers = ["", "8 behind", "2, -4, 10.5 cm"]
    with os.fdopen(screen) as stdin, os.fdopen(keys):
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr("builtins.input", lambda prompt: answers.pop(0))
        status, output = calibrate(*vehicle[1])
    assert status == 0, output
    assert "Give three numbers of up to" in output and "nod it up and down" in output
    imu = load_imu("out")
    assert degrees_between(imu.T_cam_imu, IMU.T_cam_imu) < 0.5
    assert imu.T_cam_imu[:3, 3] == pytest.approx([0.02, -0.04, 0.105])


def test_a_silent_imu_is_refused_in_its_own_words(calibrate, vehicle):
    readings, flags = vehicle
    readings["time_ns"] = np.iinfo(np.int64).max
    status, output = calibrate(*flags)
    assert status == 2 and "check the cable" in output


def test_without_an_imu_the_step_says_how_to_configure_one(calibrate):
    Path("config.yaml").touch()
    status, output = calibrate("--config", "config.yaml")
    assert status == 2 and "no IMU is configured" in output
