"""`edge-dso doctor`: each fault is found, and comes with its remedy."""

import os
from contextlib import closing

import numpy as np
import pytest
from v4l2_driver import true_decibels

from edge_dso.camera.photometric import write_vignette
from edge_dso.config import load_config
from edge_dso.service.doctor import Verdict, examine, machine
from edge_dso.stream.publisher import Publisher


@pytest.fixture
def findings(driver, write_config, fake_program):
    """Examines a healthy machine with a USB camera, as the test has since changed it."""
    fake_program("systemctl", 0)
    fake_program("vcgencmd", "throttled=0x0")

    driver.paced_fps, driver.gamma = 30, 2.2

    def examined(lens_size=driver.size, record=None, **camera):
        config = write_config(lens_size, {"device": str(driver.path)} | camera, record=record)
        return dict(examine(load_config(config)))

    return examined


def assert_finds(finding, verdict, words):
    assert finding.verdict is verdict and words in finding.words, finding


def test_a_healthy_pi_passes_and_one_without_a_camera_fails(
    write_config, pi_environment, fake_program, edge_dso, tmp_path
):
    fake_program("systemctl", 0)
    fake_program("vcgencmd", "throttled=0x0")
    config = write_config()
    write_vignette(tmp_path / "calibration/vignette.png", np.ones((96, 136)))
    healthy = edge_dso("doctor", "--config", config, env=pi_environment())
    assert (healthy.returncode, healthy.stderr) == (0, ""), healthy.stdout
    assert "ok    camera       imx296, 136 x 96 R10, 30 fps" in healthy.stdout
    assert "ok    exposure     brightness follows the shutter and the gain" in healthy.stdout
    assert "ok    calibration" in healthy.stdout
    blind = edge_dso("doctor", "--config", config, env=pi_environment(plugged=False))
    assert blind.returncode == 1 and "FAIL  camera       there is no camera 0" in blind.stdout


@pytest.mark.parametrize(
    ("lens_size", "verdict", "words"),
    [
        (None, Verdict.FAILED, "edge-dso calibrate --out"),
        ((72, 40), Verdict.FAILED, "binning does not explain"),
        ((144, 96), Verdict.WARNING, "edge-dso calibrate response"),
    ],
)
def test_calibration(lens_size, verdict, words, findings):
    assert_finds(findings(lens_size)["calibration"], verdict, words)


@pytest.mark.parametrize(("light", "words"), [(0, "uncap the lens"), (1000, "close the lens's")])
def test_a_black_or_white_image(light, words, driver, findings):
    driver.light = light
    assert_finds(findings()["camera"], Verdict.WARNING, words)


def test_a_healthy_usb_camera(findings):
    found = findings()
    assert_finds(found["camera"], Verdict.OK, "30 fps")
    assert_finds(found["exposure"], Verdict.OK, "follows the shutter")


@pytest.mark.parametrize(
    ("granted", "real", "verdict"),
    [(5, 5, Verdict.FAILED), (30, 15, Verdict.FAILED), (25, 25, Verdict.WARNING)],
)
def test_a_rate_below_the_one_asked_for(granted, real, verdict, driver, findings):
    driver.fastest_fps, driver.paced_fps = granted, real
    found = findings()["camera"]
    assert_finds(found, verdict, f"gives {real} fps, but camera.fps is 30")
    assert found.words.count("camera.fps") == 1


def test_frame_times_that_scatter(driver, findings, monkeypatch):
    def take_unevenly(take=driver.take_frame):
        driver.paced_fps = 1 / (0.0333 + 0.01 * (-1) ** len(driver.taken))
        take()

    monkeypatch.setattr(driver, "take_frame", take_unevenly)
    assert_finds(findings()["camera"], Verdict.WARNING, "frame times scatter by 7 ms")


def test_a_gain_that_is_not_what_the_config_says(ov9281, jetson, findings):
    jetson.gamma = 1
    assert_finds(findings(**ov9281)["exposure"], Verdict.FAILED, "calibrate response")
    jetson.tegra_gain = true_decibels
    assert_finds(findings(**ov9281)["exposure"], Verdict.OK, "and the gain")


@pytest.mark.parametrize(("gamma", "linear"), [(2.2, True), (1, False)])
def test_a_response_that_is_not_what_the_config_says(gamma, linear, driver, findings):
    driver.gamma = gamma
    assert_finds(findings(linear=linear)["exposure"], Verdict.WARNING, "camera.linear")


def test_a_camera_that_ignores_its_shutter(driver, findings, monkeypatch):
    monkeypatch.setattr(driver, "_product_us", lambda: 2000)
    assert_finds(findings()["exposure"], Verdict.FAILED, "own exposure control")


def test_where_flights_are_recorded(findings, tmp_path):
    for place, verdict, words in (
        (tmp_path / "flights", Verdict.OK, "GB free"),
        ("/mnt/no such drive/flights", Verdict.WARNING, "plug its drive in"),
        (tmp_path / "config.yaml/flights", Verdict.FAILED, "cannot be written"),
    ):
        assert_finds(findings(record=str(place))["recording"], verdict, words)


def test_one_check_alone(write_config, edge_dso):
    alone = edge_dso("doctor", "--config", write_config(), "--only", "calibration")
    assert [line.split()[1] for line in alone.stdout.splitlines()] == ["calibration"]
    unknown = edge_dso("doctor", "--config", write_config(), "--only", "lens")
    assert unknown.returncode == 2 and "one of simd, numpy" in unknown.stderr


def test_permissions(findings, monkeypatch):
    assert findings()["permissions"].verdict is Verdict.OK
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may open anything
    assert_finds(findings()["permissions"], Verdict.FAILED, "usermod -aG video")


def test_a_port_in_use(findings, endpoint):
    with closing(Publisher(endpoint)):
        assert_finds(findings()["port"], Verdict.FAILED, "in use")


def test_the_service_is_named_and_its_camera_left_alone(findings, fake_program, driver):
    fake_program("systemctl", 1)
    assert_finds(findings()["camera"], Verdict.SKIPPED, "service is holding the camera")
    assert not driver.taken


def test_a_numpy_that_hides_the_systems(tmp_path, monkeypatch):
    for place, version in (("venv", "2.2.4"), ("system", "1.24.2")):
        metadata = tmp_path / place / f"numpy-{version}.dist-info/METADATA"
        metadata.parent.mkdir(parents=True)
        metadata.write_text(f"Name: numpy\nVersion: {version}\n")
    monkeypatch.setattr("sys.path", [str(tmp_path / "venv"), str(tmp_path / "system")])
    assert_finds(
        machine.check_numpy(uses_picamera2=True), Verdict.FAILED, "2.2.4 hides the system's 1.24.2"
    )
    monkeypatch.setattr("sys.path", [str(tmp_path / "system")])
    assert_finds(machine.check_numpy(uses_picamera2=True), Verdict.OK, "1.24.2")


@pytest.mark.parametrize(
    ("flags", "verdict", "words"),
    [
        ("0x50005", Verdict.FAILED, "supply is too weak"),
        ("0x50000", Verdict.WARNING, "supply has been too weak"),
        ("0x90008", Verdict.FAILED, "is slowed by heat"),
        ("0x80000", Verdict.WARNING, "has been slowed by heat"),
    ],
)
def test_throttling_on_a_pi(flags, verdict, words, fake_program):
    fake_program("vcgencmd", f"throttled={flags}")
    assert_finds(machine.check_throttling(), verdict, words)


@pytest.mark.parametrize(("state", "verdict"), [(0, Verdict.OK), (3, Verdict.FAILED)])
def test_throttling_elsewhere(state, verdict, fake_program, tmp_path, monkeypatch):
    fake_program("vcgencmd", "")
    monkeypatch.setattr(machine, "_THERMAL", tmp_path)
    for index, (kind, now) in enumerate([("pwm-fan", 2), ("cpufreq-cpu0", state)]):
        device = tmp_path / f"cooling_device{index}"
        device.mkdir()
        (device / "type").write_text(kind)
        (device / "cur_state").write_text(f"{now}\n")
    assert machine.check_throttling().verdict is verdict
