"""Recordings replay as they were taken, and a bad disk costs only the recording."""

import errno
import os
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from edge_dso.errors import InputError
from edge_dso.imu import as_readings, load_imu
from edge_dso.imu.readings_file import read_readings
from edge_dso.odometry.frame import Frame
from edge_dso.sources.recording import open_recording
from edge_dso.sources.recording import recorder as recorder_module
from edge_dso.sources.recording.recorder import Recorder, next_recording_folder
from edge_dso.sources.simulator import flight_controller, pinhole_camera

CAMERA = pinhole_camera(64, 48)
FRAMES = [
    Frame(
        np.random.default_rng(n).integers(65536, size=(48, 64), dtype=np.uint16),
        123_456_789_012_345 + 33_333_333 * n,
        None if n == 2 else 1234.567 + n,
    )
    for n in range(8)
]


def recorded(folder, frames=FRAMES):
    recorder = Recorder(folder, CAMERA)
    for frame in frames:
        recorder.add(frame)
    recorder.close()
    return recorder


def assert_replays(folder, frames):
    replayed = list(open_recording(folder))
    assert [frame.time_ns for frame in replayed] == [frame.time_ns for frame in frames]
    for read, taken in zip(replayed, frames, strict=True):
        assert np.array_equal(read.pixels, taken.pixels)
        assert read.exposure_us == pytest.approx(taken.exposure_us)


def test_a_recording_replays_exactly_with_its_calibration(tmp_path):
    assert recorded(tmp_path).written == len(FRAMES)
    assert_replays(tmp_path, FRAMES)
    camera = open_recording(tmp_path).load_camera()
    assert camera.lens.fx == pytest.approx(CAMERA.lens.fx)
    assert camera.inverse_response == pytest.approx(np.linspace(0, 1, 256))


@pytest.mark.parametrize("image_bytes", [None, 0, 5, 3000])
def test_power_lost_within_an_image_leaves_those_before_it(image_bytes, tmp_path):
    recorded(tmp_path)
    for image in sorted((tmp_path / "images").iterdir())[-2:]:
        if image_bytes is None:
            image.unlink()
        else:
            os.truncate(image, image_bytes)
    assert_replays(tmp_path, FRAMES[:-2])


@pytest.mark.parametrize("tail", [b"", b"\0" * 60])
def test_power_lost_within_a_row_leaves_those_before_it(tail, tmp_path):
    recorded(tmp_path)
    rows = (tmp_path / "times.txt").read_bytes().splitlines(keepends=True)
    for length in range(len(rows[6]) - 1):
        (tmp_path / "times.txt").write_bytes(b"".join(rows[:6]) + rows[6][:length] + tail)
        assert_replays(tmp_path, FRAMES[:6])


def test_a_disk_that_blocks_costs_frames_and_never_the_callers_time(tmp_path, monkeypatch):
    disk_answers = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda descriptor: disk_answers.wait())
    recorder = Recorder(tmp_path, CAMERA)
    for n in range(100):
        recorder.add(Frame(FRAMES[0].pixels, 10**8 * n))
    assert (recorder.written, recorder.dropped) == (0, 70)
    disk_answers.set()
    recorder.close()
    assert len(list(open_recording(tmp_path))) == 30


def test_a_full_disk_ends_the_recording_with_one_warning(tmp_path, monkeypatch, caplog):
    def fill_up(*_):
        if len(os.listdir(tmp_path / "images")) > 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "posix_fadvise", fill_up)
    recorder = recorded(tmp_path)
    assert caplog.messages == [recorder.failure]
    assert "after 3 frames: No space" in recorder.failure
    assert_replays(tmp_path, FRAMES[:3])


def test_the_last_of_the_disk_is_left_to_the_system(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder_module.shutil, "disk_usage", lambda _: SimpleNamespace(free=10**8))
    recorder = recorded(tmp_path)
    assert recorder.written == 0 and "nearly full" in recorder.failure


def test_an_earlier_recording_is_never_written_over(tmp_path):
    for expected in ("0001", "0002"):
        folder = next_recording_folder(tmp_path / "flights")
        assert folder.name == expected
        recorded(folder)
    with pytest.raises(InputError, match="not empty"):
        Recorder(folder, CAMERA)
    with pytest.raises(InputError, match="cannot record into"):
        Recorder(folder / "times.txt", CAMERA)
    assert_replays(folder, FRAMES)


def test_the_imu_replays_wherever_power_was_cut(tmp_path):
    values = np.random.default_rng(0).normal(size=(2, 60, 3))
    readings = as_readings(FRAMES[0].time_ns + 5_000_001 * np.arange(60), *values)
    recorder = Recorder(tmp_path, CAMERA, flight_controller())
    for frame, batch in zip(FRAMES, np.array_split(readings, len(FRAMES)), strict=True):
        recorder.add(frame)
        recorder.add_readings(batch)
    recorder.close()
    assert load_imu(tmp_path).T_cam_imu == pytest.approx(flight_controller().T_cam_imu)
    whole = (tmp_path / "imu.txt").read_bytes()
    for cut in range(100):
        for zeros in (b"", bytes(500)):  # a file's length may reach the disk before its data
            (tmp_path / "imu.txt").write_bytes(whole[: len(whole) - cut] + zeros)
            read = read_readings(tmp_path / "imu.txt")
            kept = readings[: len(read)]
            assert len(read) >= 58 + 2 * (cut == 0) and (read["time_ns"] == kept["time_ns"]).all()
            assert read["accel"] == pytest.approx(kept["accel"], abs=1e-6)
