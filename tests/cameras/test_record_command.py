"""`edge-dso record`."""

import logging
import signal
import time

import numpy as np
import pytest

from edge_dso.camera.photometric import read_response
from edge_dso.config import Config
from edge_dso.pipeline.record import record
from edge_dso.pipeline.stop import StopRequest
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.recording import open_recording
from edge_dso.sources.recording.recorder import Recorder


def test_it_records_binned_frames_with_a_scaled_linear_calibration(
    write_config, pi_environment, edge_dso, tmp_path
):
    flags = "--config", write_config(), "--seconds", 0.49
    result = edge_dso("record", tmp_path / "out", *flags, env=pi_environment(colours="SBGGR"))
    assert result.returncode == 0 and "15 frames in" in result.stderr
    recording = open_recording(tmp_path / "out")
    frames, camera = list(recording), recording.load_camera()
    assert len(frames) == 15 and frames[0].pixels.shape == (camera.height, camera.width) == (48, 68)
    assert camera.inverse_response == pytest.approx(np.linspace(0, 1, 256))
    for frame in frames:
        assert frame.pixels.mean() / frame.exposure_us == pytest.approx(4.735, rel=0.01)


def test_it_records_before_any_calibration_until_ctrl_c(
    write_config, pi_environment, start_edge_dso, tmp_path
):
    config = write_config(lens_size=None)
    process = start_edge_dso("record", tmp_path / "out", "--config", config, env=pi_environment())
    while not (tmp_path / "out/images/0000002.pgm").exists():
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)
    log = process.communicate(timeout=120)[1]
    assert process.returncode == 0 and "without a lens calibration" in log
    assert f"{len(list(open_recording(tmp_path / 'out')))} frames in" in log
    assert read_response(tmp_path / "out/pcalib.txt") == pytest.approx(np.linspace(0, 1, 256))


def test_it_ends_on_time_although_the_camera_has_gone(driver, monkeypatch, tmp_path, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(Recorder, "add", lambda *_: driver.unplug())
    config = Config(CameraConfig(device=str(driver.path)))
    record(config, tmp_path / "out", 0.01, StopRequest())
    assert "unplugged" in caplog.text


@pytest.mark.parametrize(("service_pid", "words"), [(0, "does not exist"), (1, "systemctl stop")])
def test_it_says_why_there_is_no_camera_and_leaves_nothing(
    service_pid, words, fake_program, write_config, edge_dso, tmp_path
):
    fake_program("systemctl", service_pid)
    config = write_config(camera={"device": str(tmp_path / "video0")})
    result = edge_dso("record", tmp_path / "out", "--config", config)
    assert result.returncode == 2 and words in result.stderr
    assert not (tmp_path / "out").exists()
