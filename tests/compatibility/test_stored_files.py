"""Files as users have stored them must mean the same for ever. Never rewrite those in stored/.

`save_camera` wrote the calibration. `edge-dso record` wrote the recording, with that calibration,
from a simulated colour sensor that it binned. tests/test_config.py holds a stored config, and
tests/stream/test_wire.py stored messages.
"""

import json
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from edge_dso import load_camera
from edge_dso.camera import Lens, save_camera
from edge_dso.sources.recording import open_recording
from edge_dso.sources.recording.recorder import Recorder

CALIBRATION = Path(__file__).with_name("stored") / "calibration"
RECORDING = CALIBRATION.with_name("recording")
DISTORTION = (-0.25, 0.0625, 0.001, -0.002)
RESPONSE = np.linspace(0, 1, 256) ** 2


def assert_is_the_stored_camera(camera):
    row, column = np.mgrid[:64, :96]
    vignette = 1 - ((column - 48) ** 2 + (row - 32) ** 2) / 8192
    assert camera.lens == Lens("radtan", 96, 64, 70.5, 70.25, 47.75, 31.25, DISTORTION)
    assert (camera.view.framing, camera.view.size) == ("crop", (96, 64))
    np.testing.assert_allclose(camera.inverse_response, RESPONSE, atol=1e-9)
    np.testing.assert_allclose(camera.vignette, vignette, atol=1e-5)
    np.testing.assert_array_equal(camera.mask, row < 60)


def test_the_stored_calibration_loads():
    assert_is_the_stored_camera(load_camera(CALIBRATION))


def test_a_calibration_is_still_written_as_it_was(tmp_path):
    save_camera(load_camera(CALIBRATION), tmp_path)
    assert (tmp_path / "camera.txt").read_bytes() == (CALIBRATION / "camera.txt").read_bytes()
    assert np.loadtxt(tmp_path / "pcalib.txt") == pytest.approx(255 * RESPONSE, abs=1e-8)
    assert_is_the_stored_camera(load_camera(tmp_path))


def test_the_stored_recording_replays():
    recording = open_recording(RECORDING)
    frames, camera = list(recording), recording.load_camera()
    assert [frame.time_ns for frame in frames] == [999999504000, 1000032837000, 1000066170000]
    assert [frame.exposure_us for frame in frames] == pytest.approx([992] * 3)
    assert [frame.pixels.sum() for frame in frames] == [8140608, 9014152, 9887367]
    assert frames[0].pixels.dtype == np.uint16
    assert frames[0].pixels[::31, ::47].tolist() == [[1122, 6720], [3879, 9459]]
    assert camera.lens == Lens("radtan", 48, 32, 35.25, 35.125, 23.625, 15.375, DISTORTION)
    np.testing.assert_allclose(camera.inverse_response, RESPONSE, atol=1e-9)
    assert camera.vignette[0, 0] == pytest.approx(0.6035, abs=1e-3)
    assert camera.mask[:30].all() and not camera.mask[30:].any()


def test_a_recording_is_still_written_as_it_was(tmp_path):
    recording = open_recording(RECORDING)
    with closing(Recorder(tmp_path, recording.load_camera())) as recorder:
        for frame in recording:
            recorder.add(frame)
    names = {path.relative_to(RECORDING) for path in RECORDING.rglob("*.*")}
    assert {path.relative_to(tmp_path) for path in tmp_path.rglob("*.*")} == names
    for name in (Path("camera.txt"), Path("times.txt"), Path("images/0000002.pgm")):
        assert (tmp_path / name).read_bytes() == (RECORDING / name).read_bytes()


def test_run_plays_the_stored_recording_and_its_stats_keep_their_keys(edge_dso, tmp_path):
    done = edge_dso("run", RECORDING, "--stats", tmp_path / "stats.json")
    assert done.returncode == 0, done.stderr
    stats = json.loads((tmp_path / "stats.json").read_text())
    keys = (
        "frames tracked dropped resets camera_faults keyframes simd cpu_ms_per_frame stage_ms "
        "latency_ms wall_s core_mb peak_rss_mb"
    )
    assert stats["frames"] == 3 and stats.keys() >= set(keys.split())
