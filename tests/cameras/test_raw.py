"""A sensor's buffer, read where it lies, against the same buffer unpacked."""

import numpy as np
import pytest

from edge_dso import Frame, InputError, Odometry
from edge_dso.sources.exposure import metered_pixels, rough_light
from edge_dso.sources.raw import Layout, LentFrame, RawFormat
from edge_dso.sources.recording import open_recording
from edge_dso.sources.recording.recorder import Recorder
from edge_dso.sources.simulator import pinhole_camera


def random_frame(layout, seed):
    random = np.random.default_rng(seed)
    width, height, padding = map(int, random.integers([64, 64, 0], [400, 400, 9]))
    stride = layout.row_bytes(width) + padding
    raw = RawFormat(width, height, stride, layout, 10, seed % 7, 3840, 1 + seed % 2)
    buffer = random.integers(256, size=raw.buffer_bytes, dtype=np.uint8)
    return LentFrame(raw, buffer, 10**9, 1000, lambda: buffer.fill(0))


@pytest.mark.parametrize("layout", Layout)
def test_the_sparse_sample_is_what_the_whole_frame_would_give(layout):
    for seed in range(20):
        frame = random_frame(layout, seed)
        sparse = rough_light(metered_pixels(frame), linear=True)
        assert "pixels" not in vars(frame)
        assert np.array_equal(sparse, rough_light(frame.pixels, linear=True))


def test_a_frame_without_its_exposure_goes_back_with_the_original():
    frame = random_frame(Layout.BYTES, 0)
    twin = frame.without_exposure()
    assert (frame.exposure_us, twin.exposure_us, twin.time_ns) == (1000, None, frame.time_ns)
    frame.give_back()
    with pytest.raises(ValueError, match="gone back"):
        twin.pixels.any()


def test_a_recording_outlives_the_buffers(tmp_path):
    recorder, expected = Recorder(tmp_path / "flight", None), []
    for index in range(5):
        frame = random_frame(Layout.PACKED_10, 1)
        frame.buffer[:] += index
        vars(frame)["time_ns"] += index * 10**8
        expected.append(Frame(frame.format.unpack(frame.buffer), frame.time_ns))
        recorder.add(frame)
        frame.give_back()
    recorder.close()
    for read, taken in zip(open_recording(tmp_path / "flight"), expected, strict=True):
        assert read.time_ns == taken.time_ns and np.array_equal(read.pixels, taken.pixels)


def test_a_buffer_that_does_not_fit_is_refused():
    raw = RawFormat(128, 128, 128, Layout.BYTES, binning=2)
    with Odometry(pinhole_camera(64, 64)) as odometry:
        assert odometry.process_raw(raw, bytes(128 * 128), 5).time_ns == 5
        with pytest.raises(ValueError, match="too short"):
            odometry.process_raw(raw, bytes(128 * 128 - 1), 6)
        with pytest.raises(InputError, match="128 x 128, but the calibration is for 64 x 64"):
            odometry.process_raw(RawFormat(128, 128, 128, Layout.BYTES), bytes(128 * 128), 6)
