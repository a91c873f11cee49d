"""Gain controls that are not what they are called: measured, and then used rightly."""

import sys

import numpy as np
import pytest
from v4l2_driver import TEGRA_CONTROLS, true_decibels

from edge_dso.calibrate.response.gain import measure_gain
from edge_dso.calibrate.step import Refusal
from edge_dso.cli.main import main
from edge_dso.errors import InputError
from edge_dso.sources.gain import GainTable, load_gain, write_gain
from edge_dso.sources.v4l2 import abi

SCENE = np.random.default_rng(0).uniform(0.3, 1.7, (48, 72))
LEVELS = np.linspace(0, 1, 256)


def measured(camera, gamma=1):
    camera.read()
    return measure_gain(camera, camera.gain_control(), LEVELS**gamma)


@pytest.mark.parametrize("unit", [0.001, None])
def test_once_measured_each_exposure_is_true(unit, ov9281, jetson, open_camera, caplog):
    jetson.light, jetson.noise = 0.4 * SCENE, 0.004
    camera = open_camera(**ov9281 | {"gain_unit_db": unit})
    table = measured(camera)
    assert max(table.factors.values()) == pytest.approx(15.9, rel=0.04)
    camera.use_gain(table)
    for light in (0.17, 0.1, 0.02):
        jetson.light = light * SCENE
        for _ in range(60):
            frame = camera.read()
            assert frame.exposure_us in (None, pytest.approx(jetson.taken[-1][1], rel=0.02))
        assert frame.exposure_us and frame.pixels.mean() / 65535 == pytest.approx(0.22, rel=0.2)
    assert not caplog.text


def test_true_decibels_are_followed_as_far_as_is_useful(ov9281, jetson, open_camera):
    jetson.use_controls(TEGRA_CONTROLS)
    jetson.light, jetson.tegra_gain = SCENE, true_decibels
    factors = measured(open_camera(**ov9281)).factors
    assert list(factors.values()) == pytest.approx(list(map(true_decibels, factors)), rel=0.01)
    assert 32 <= max(factors.values()) < 40
    assert np.diff(np.log(list(factors.values()))).max() < np.log(1.15)


@pytest.mark.parametrize(("law", "most"), [(lambda at: 1 + at / 20, 6), (lambda at: 1, 1)])
def test_a_usb_cameras_gain_is_seen_through_its_gamma_curve(law, most, driver, open_camera):
    vars(driver).update(light=0.3 * SCENE, gamma=2.2, usb_gain=law)
    factors = measured(open_camera(device=str(driver.path)), gamma=2.2).factors
    assert list(factors.values()) == pytest.approx(list(map(law, factors)), rel=0.015)
    assert max(factors.values()) == pytest.approx(most, rel=0.04)
    assert driver.values[abi.V4L2_CID_GAIN] == 0


def test_light_that_drifts_is_not_taken_for_gain(ov9281, jetson, open_camera, monkeypatch):
    def take_in_rising_light(take=jetson.take_frame):
        jetson.light = 0.3 * SCENE * (1 + len(jetson.taken) / 3000)
        take()

    monkeypatch.setattr(jetson, "take_frame", take_in_rising_light)
    with pytest.raises(Refusal, match="the light changed"):
        measured(open_camera(**ov9281))


@pytest.mark.parametrize(("light", "words"), [(0, "too dark"), (1e4, "too bright")])
def test_a_scene_that_cannot_show_the_gain(light, words, ov9281, jetson, open_camera):
    jetson.light = light
    with pytest.raises(Refusal, match=words):
        measured(open_camera(**ov9281))


def test_another_cameras_table_is_not_used(ov9281, jetson, open_camera, caplog):
    camera = open_camera(**ov9281, exposure_us=1000, gain=2)
    camera.use_gain(GainTable((0, 100), {0: 1.0, 50: 2.0}))
    camera.read()
    assert "of another camera" in caplog.text and jetson.values[abi.TEGRA_GAIN] == 6021


def test_the_file_is_found_in_the_folder_or_beside_the_lens(tmp_path):
    assert load_gain(tmp_path) is None
    table = GainTable((-5, 100), {0: 1.0, 7: 1.0625})
    write_gain(tmp_path / "gain.txt", table)
    (tmp_path / "camera.txt").touch()
    assert load_gain(tmp_path) == load_gain(tmp_path / "camera.txt") == table


@pytest.mark.parametrize(
    "text",
    [
        *("", "range 0 9", "0 1\n9 2", "0 0 9\n0 1", "range 0 9\n0 1 2", "range 0 9\n0 x"),
        *("range 0 9\n0 nan", "range 0 9\n0 0", "range 0 9\n0 1\n10 2", "range 0 9\n0 2\n1 1"),
    ],
)
def test_a_damaged_file_is_refused_with_the_remedy(text, tmp_path):
    (tmp_path / "gain.txt").write_text(text)
    with pytest.raises(InputError, match=r"gain\.txt.*calibrate response"):
        load_gain(tmp_path)


def test_calibrate_response_measures_it_for_doctor_and_the_flight(
    ov9281, jetson, write_config, fake_program, tmp_path, monkeypatch, capsys
):
    fake_program("systemctl", 0)
    for name in ["matplotlib", *(name for name in sys.modules if name.startswith("matplotlib."))]:
        monkeypatch.setitem(sys.modules, name, None)  # the report picture takes long
    vars(jetson).update(light=0.4 * SCENE, noise=0.002)
    config = ["--config", str(write_config(jetson.size, ov9281))]
    assert main(["doctor", "--only", "exposure", *config]) == 1
    assert main(["calibrate", "response", *config]) == 0, capsys.readouterr()
    assert max(load_gain(tmp_path / "calibration").factors.values()) == pytest.approx(16, rel=0.05)
    capsys.readouterr()
    assert main(["doctor", "--only", "exposure", *config]) == 0
    assert "follows the shutter and the gain" in capsys.readouterr().out
