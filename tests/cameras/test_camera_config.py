"""The `camera:` section, and the configs that are shipped."""

import re
from importlib.resources import files

import pytest

from edge_dso import board
from edge_dso.cli.install_service import TEMPLATES
from edge_dso.config import load_config
from edge_dso.errors import InputError
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.live import driver_of


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"driver": "argus"}, "auto, picamera2, v4l2"),
        ({"binning": 3}, "1, 2"),
        ({"pixel_format": "MJPG"}, "GREY"),
        ({"fps": 0}, "camera.fps is 0"),
        ({"width": 640}, "both or neither"),
        ({"gain": 2}, "set camera.exposure_us"),
        ({"exposure_us": 40_000}, "longer than a frame"),
        ({"gain_unit": 1, "gain_unit_db": 1}, "keep one"),
        ({"device": "/dev/\0"}, "not a path"),
        ({"driver": "picamera2", "device": "/dev/video0"}, "camera.index"),
    ],
)
def test_contradictions_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        CameraConfig(**keys)


@pytest.mark.parametrize(
    ("compatible", "device", "driver"),
    [
        (b"raspberrypi,5-model-b\0brcm,bcm2712\0", None, "picamera2"),
        (b"raspberrypi,5-model-b\0brcm,bcm2712\0", "/dev/video8", "v4l2"),
        (b"nvidia,p3767-0005\0nvidia,tegra234\0", None, "v4l2"),
    ],
)
def test_the_driver_follows_the_board(compatible, device, driver, tmp_path, monkeypatch):
    monkeypatch.setattr(board, "_COMPATIBLE", tmp_path / "compatible")
    board._COMPATIBLE.write_bytes(compatible)
    assert driver_of(CameraConfig(device=device)) == driver
    assert board.is_jetson() == (b"nvidia" in compatible)


@pytest.mark.parametrize("template", TEMPLATES)
def test_a_shipped_config_loads_as_it_is_and_uncommented(template, tmp_path):
    text = (files("edge_dso.config_files") / f"{template}.yaml").read_text()
    path = tmp_path / "config.yaml"
    path.write_text(text)
    config = load_config(path)
    assert (config.calibration, config.publish.endpoint) == (tmp_path / "calibration", None)
    path.write_text(re.sub(r"(?m)^( *)# (?= *[a-z_]+:)", r"\1", text))
    assert load_config(path).publish.endpoint == "tcp://0.0.0.0:5555"
    assert load_config(path).autopilot.address.startswith("/dev/tty")
