import re
from pathlib import Path

import pytest

from edge_dso import InputError, config
from edge_dso.config import Config, OdometryConfig, PublishConfig, config_keys, load_config
from edge_dso.sources.camera_config import CameraConfig

# A config as a user has stored it. It must load, and mean the same, for ever.
STORED = """
camera:
  driver: v4l2
  device: /dev/video1
  width: 1280
  height: 800
  fps: 60
  binning: 2
  exposure_us: 2000
  gain: 1.5
  max_exposure_us: 3000
  max_gain: 8
  index: 1
  pixel_format: Y10
  linear: true
  black_level: 4096
  shift: 6
  exposure_unit_us: 1
  gain_unit_db: 1e-3
  control_delay: 3
calibration: calibration
odometry:
  preset: full
  threads: 1
publish:
  endpoint: ipc:///run/edge-dso/poses
  points: true
record: /var/lib/edge-dso
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "drone.yaml").write_text(text)
        return load_config(tmp_path / "drone.yaml")

    return load


def test_a_stored_config_keeps_its_meaning(load, tmp_path):
    mode = {"width": 1280, "height": 800, "fps": 60, "binning": 2, "pixel_format": "Y10"}
    exposure = {"exposure_us": 2000, "gain": 1.5, "max_exposure_us": 3000, "max_gain": 8}
    samples = {"linear": True, "black_level": 4096, "shift": 6}
    controls = {"exposure_unit_us": 1, "gain_unit_db": 0.001, "control_delay": 3}
    assert load(STORED) == Config(
        CameraConfig("v4l2", device="/dev/video1", index=1, **mode | exposure | samples | controls),
        tmp_path / "calibration",
        OdometryConfig("full", 1),
        PublishConfig("ipc:///run/edge-dso/poses", True),
        Path("/var/lib/edge-dso"),
    )


@pytest.mark.parametrize("text", ["", "# nothing\n", "camera:\npublish:\n", "calibration:\n"])
def test_what_is_left_out_has_its_default(load, text):
    assert load(text) == Config()


def test_without_a_path_the_installed_config_is_used(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "SYSTEM_CONFIG", tmp_path / "config.yaml")
    assert load_config(None) == Config()
    (tmp_path / "config.yaml").write_text("camera: {fps: 20}")
    assert load_config(None).camera.fps == 20


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("camra: {}", "unknown key 'camra': did you mean 'camera'?"),
        ("camera: {exposure: 5}", "unknown key 'camera.exposure': did you mean 'exposure_us'?"),
        ("camera: {FPS: 5}", "did you mean 'fps'?"),
        ("presets: fast", "did you mean 'preset', indented under `odometry:`?"),
        ("camera.fps: 5", "did you mean 'fps', indented under `camera:`?"),
        ("camera: {calibration: x}", "did you mean 'calibration', not indented?"),
        ("publish: {zzz: 1}", "use one of endpoint, points"),
        ("7: 1", "unknown key '7'"),
        ("- camera", "the config is ['camera']: write `key: value` lines"),
        ("publish: tcp://127.0.0.1:1", "with the keys endpoint, points"),
        ("odometry: {preset: quick}", "odometry.preset is 'quick': use fast or full"),
        ("odometry: {threads: true}", "odometry.threads is True: use 1 or 2"),
        ("camera: {fps: fast}", "camera.fps is 'fast': use a number"),
        ("camera: {fps: .nan}", "camera.fps is nan: use a number"),
        ("camera: {fps: }", "camera.fps is empty"),
        ("camera: {fps: -1}", "camera.fps is -1"),
        ("camera: {width: 640.5}", "use a whole number"),
        ("publish: {points: 1}", "use true or false"),
        ("calibration: ''", "use a path"),
        ("aids: {range: 0}", "aids.range is 0: use true or false"),
        ("aids: {range_position: [0, 5]}", "use [a number, a number, a number]"),
        ("aids: {range_position: [0, 0, 12]}", "over 5 m from the IMU: give it in metres"),
        ("aids: {range_direction: [0, 0, 0]}", "aids.range_direction is [0, 0, 0], which points"),
        ("publish: {endpoint: 'localhost:5555'}", "write it as tcp://127.0.0.1:5555"),
        ("publish: {endpoint: 'tcp://127.0.0.1:70000'}", "is not an endpoint"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(load, text, message):
    with pytest.raises(InputError, match=r"drone\.yaml: ") as error:
        load(text)
    assert message in str(error.value)


def test_any_value_under_any_key_is_accepted_or_explained(load):
    values = ["~", "0", "-3", "2.5", "9" * 400, ".inf", "yes", "x", "[1]", "{a: 1}", "2020-01-01"]
    outcomes = set()
    for key in config_keys():
        for value in values:
            section, _, name = key.rpartition(".")
            try:
                load(f"{section}: {{{name}: {value}}}" if section else f"{name}: {value}")
                outcomes.add("accepted")
            except InputError as error:
                assert name in str(error) and "\n" not in str(error)
                outcomes.add("explained")
    assert outcomes == {"accepted", "explained"}


def test_the_manual_lists_exactly_the_keys():
    manual = (Path(__file__).parents[1] / "docs" / "configuration.md").read_text()
    first_cells = " ".join(re.findall(r"^\| (`[a-z][^|]*) \|", manual, re.MULTILINE))
    listed = set(re.findall(r"`([\w.]+)`", first_cells))
    sections = {"camera", "odometry", "publish", "autopilot", "imu", "aids"}
    assert listed == set(config_keys()) - sections
