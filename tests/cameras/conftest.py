"""Cameras to test against: the real picamera2 over a stand-in libcamera, and a V4L2 driver."""

import json
import os
from pathlib import Path

import pytest
import yaml
from v4l2_driver import TEGRA_CONTROLS, Driver, ov9281_gain

from edge_dso.sources import live
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.v4l2 import abi, device

STAND_IN = Path(__file__).with_name("stand_in")


@pytest.fixture
def open_camera(monkeypatch):
    """Opens a camera from config keys, and closes it after the test."""
    monkeypatch.setattr(live, "_RETRY_S", 0)
    opened = []

    def open_(**keys):
        opened.append(live.open_camera(CameraConfig(**keys)))
        return opened[-1]

    yield open_
    for camera in opened:
        camera.close()


@pytest.fixture
def rig(need, monkeypatch):
    """The simulated Pi in this process. Set its fields before the camera is first read."""
    need(module="picamera2")
    monkeypatch.syspath_prepend(STAND_IN)
    import libcamera.rig
    import picamera2

    libcamera.rig.current = libcamera.rig.Rig()
    monkeypatch.setattr(picamera2.Picamera2._cm, "_cms", None)
    return libcamera.rig.current


@pytest.fixture
def pi_environment(need):
    """Makes the environment in which another process finds a simulated Pi."""
    need(module="picamera2")
    return lambda **rig: os.environ | {"PYTHONPATH": str(STAND_IN), "STAND_IN_RIG": json.dumps(rig)}


@pytest.fixture
def driver(tmp_path, monkeypatch):
    driver = Driver(tmp_path / "video0")
    monkeypatch.setattr(device, "ioctl", driver.ioctl)
    monkeypatch.setattr(device, "select", driver.select)
    return driver


@pytest.fixture
def jetson(driver):
    vars(driver).update(name=b"tegra-video", formats=["GREY", "Y10"], shift=6, black=3840)
    driver.flags = 0x2000
    driver.use_controls(TEGRA_CONTROLS)
    return driver


@pytest.fixture
def ov9281(jetson):
    """The config keys for a Jetson's camera whose "milli-decibels" are nothing of the kind."""
    jetson.use_controls(TEGRA_CONTROLS | {abi.TEGRA_GAIN: (0, 12_000, 0)})
    jetson.tegra_gain = ov9281_gain
    return {"device": str(jetson.path), "linear": True, "black_level": 3840, "gain_unit_db": 0.001}


@pytest.fixture
def write_config(tmp_path, endpoint):
    """Writes a config, by default for a Pi, with a lens for frames of the given size."""

    def write(lens_size=(136, 96), camera=None, **sections):
        from edge_dso.camera import Camera, save_camera
        from edge_dso.sources.simulator import pinhole_camera

        if lens_size:
            save_camera(Camera(pinhole_camera(*lens_size).lens), tmp_path / "calibration")
        config = {
            "camera": camera or {"driver": "picamera2"},
            "calibration": "calibration",
            "publish": {"endpoint": endpoint},
        }
        path = tmp_path / "config.yaml"
        path.write_text(yaml.safe_dump(config | sections))
        return path

    return write


@pytest.fixture
def fake_program(tmp_path, monkeypatch):
    """Puts a program on the PATH that prints the given line."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")

    def add(name, line):
        (folder / name).write_text(f"#!/bin/sh\necho {line}\n")
        (folder / name).chmod(0o755)

    return add
