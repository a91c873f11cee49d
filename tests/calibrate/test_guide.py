"""The guided path: the real command and LiveCamera, on a simulated sensor in a simulated hand."""

import os
import pty
import sys
from collections import deque
from functools import cache

import numpy as np
import pytest
from optics import LEVELS, SRGB, BoardScene, expose, fisheye, relative_error, shading, turned

from edge_dso.calibrate import terminal
from edge_dso.calibrate.lens.board import Board
from edge_dso.camera import Camera, load_camera
from edge_dso.camera.photometric import read_response
from edge_dso.cli.main import main
from edge_dso.odometry.frame import Frame
from edge_dso.sources import live
from edge_dso.sources.exposure import Exposure, ExposureLimits
from edge_dso.sources.sensor import Capture
from edge_dso.sources.simulator import NOMINAL_EXPOSURE_US, Simulator
from edge_dso.sources.source import CameraFault

LENS = fisheye(250)
SHADING = shading(LENS.width, LENS.height)
LINE_US = 14.8


class Hand:
    """Does what the terminal says."""

    def __init__(self):
        self.step = self.hint = ""
        self._frames, self._yaw, self._nod = 0, 0.0, 0.0
        self._radiance = Simulator(Camera(LENS)).radiance
        self._still = self._radiance(turned())
        self._board = cache(lambda: cache(BoardScene(LENS, Board(7, 5)).light))

    def light(self):
        self._frames += 1
        if self.step == "lens":
            return self._board()(self._frames // 2)
        if self.step != "vignette":
            return self._still
        if "tilt" in self.hint:
            self._nod += 0.12
        else:
            self._yaw += 0.12
        return self._radiance(turned(self._yaw, self._nod))


class SimulatedSensor:
    """Obeys two frames late, and in whole lines."""

    description, warnings, size = "simulated", (), (LENS.width, LENS.height)
    limits = ExposureLimits(Exposure(2 * LINE_US, 1), Exposure(33000, 16))

    def __init__(self):
        self.hand, self.frames = Hand(), 0
        self.obeys = self.reports = self.works = True
        self.response = SRGB
        self._queue = deque([1000.0] * 3, maxlen=3)
        self._pixels = cache(self._still_pixels)

    def set_exposure(self, exposure):
        self._command_us = round(exposure.time_us / LINE_US) * LINE_US * exposure.gain

    start = set_exposure

    def capture(self):
        if not self.works:
            raise CameraFault("the camera sent no frame")
        self._queue.append(self._command_us)
        self.frames += 1
        real_us = self._queue[0] if self.obeys else 4000
        pixels = (
            self._pixels(real_us) if self.hand.step == "response" else self._still_pixels(real_us)
        )
        frame = Frame(pixels, self.frames * 33_000_000, self._queue[0] if self.reports else None)
        return Capture(frame, self.frames, 0)

    def _still_pixels(self, exposure_us):
        light = self.hand.light() * SHADING * exposure_us / NOMINAL_EXPOSURE_US
        return expose(light, self.response, noise=0.001, white=65535, seed=self.frames)

    def close(self):
        pass


@pytest.fixture
def sensor(monkeypatch, without):
    sensor, show, begin = SimulatedSensor(), terminal.Progress.show, terminal.Progress.__init__

    def read_step(progress, name):
        sensor.hand.step = name
        begin(progress, name)

    def read_hint(progress, share, status, hint):
        sensor.hand.hint = hint
        show(progress, share, status, hint)

    def open_camera(config):
        return live.LiveCamera(config, lambda _: sensor, linear=sensor.response is LEVELS)

    without("matplotlib")
    monkeypatch.setattr(terminal.Progress, "__init__", read_step)
    monkeypatch.setattr(terminal.Progress, "show", read_hint)
    monkeypatch.setattr(live, "open_camera", open_camera)
    return sensor


@pytest.fixture
def calibrate(tmp_path, capsys):
    def run(*steps):
        (tmp_path / "config.yaml").write_text("calibration: out\n")
        config = ["--config", str(tmp_path / "config.yaml")]
        return main(["calibrate", *steps, "--board", "7x5", *config]), "".join(capsys.readouterr())

    return run


@pytest.fixture
def keyboard(monkeypatch):
    """A terminal as standard input, on which each prompt gets the next of the returned answers."""
    keys, screen = pty.openpty()
    answers, ask = [], input

    def answer(prompt):
        os.write(keys, answers.pop(0).encode())
        return ask(prompt)

    with os.fdopen(screen) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr("builtins.input", answer)
        yield answers
    os.close(keys)


def test_guides_through_all_three_steps(sensor, calibrate, tmp_path):
    status, output = calibrate()
    assert status == 0, output
    for advice in (
        "hold still",
        "move the board to the",
        "turn left and right",
        "tilt up and down",
    ):
        assert advice in output
    camera = load_camera(tmp_path / "out")
    assert camera.lens.fx == pytest.approx(LENS.fx, rel=0.005)
    assert relative_error(camera.inverse_response[::257][10:246], SRGB[10:246]) < 0.003
    assert relative_error(camera.vignette, SHADING) < 0.01


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("obeys", "the camera ignores or undoes commands"), ("reports", "no frame reports")],
)
def test_notices_a_camera_that_keeps_its_own_exposure(fault, cause, sensor, calibrate, tmp_path):
    setattr(sensor, fault, False)
    status, output = calibrate("response")
    assert status == 2
    assert cause in output
    assert not (tmp_path / "out").exists()


def test_a_silent_camera_is_reported(sensor, calibrate):
    sensor.works = False
    assert calibrate() == (1, "edge-dso: the camera sent no frame\n")


def test_goes_on_without_opencv_and_skips_on_request(
    sensor, calibrate, keyboard, without, tmp_path
):
    without("cv2")
    sensor.response = LEVELS
    keyboard += ["\n", "s\n"]
    status, output = calibrate()
    assert status == 2
    assert "run `edge-dso calibrate lens`" in output
    assert os.listdir(tmp_path / "out") == ["pcalib.txt"]
    response = read_response(tmp_path / "out" / "pcalib.txt")
    assert np.abs(response - np.linspace(0, 1, 65536)).max() < 0.002


def test_enter_ends_a_step_early_and_a_refusal_offers_another_try(sensor, calibrate, keyboard):
    keyboard += ["\n\n", "\n\n", "s\n"]
    status, output = calibrate("vignette")
    assert status == 2
    assert output.count("No result, as") == 2
