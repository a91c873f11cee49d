"""Pixel values that use only a part of their file's range."""

import cv2
import numpy as np
import pytest
from flight import CAMERA_TXT

from edge_dso.sources.recording import open_recording

SCENE = np.random.default_rng(0).uniform(0, 1, (48, 64))


def tracked_pixels(folder, name, pixels):
    """As a run gets them, from 0 to 1."""
    for number in range(3):
        assert cv2.imwrite(str(folder / name.format(number)), pixels)
    (folder / "camera.txt").write_text(CAMERA_TXT)
    recording = open_recording(folder)
    recording.load_camera()
    pixels = recording.read().pixels
    return pixels / np.iinfo(pixels.dtype).max


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize(
    ("suffix", "channels"),
    [("png", 1), ("pgm", 1), ("tif", 1), ("png", 3), ("png", 4), ("ppm", 3), ("tif", 3)],
)
def test_a_sensors_bits_in_any_16_bit_file(tmp_path, suffix, channels, bits, caplog):
    counts = np.dstack([SCENE * (2**bits - 1)] * channels).round().astype(np.uint16)
    np.testing.assert_allclose(tracked_pixels(tmp_path, "{}." + suffix, counts), SCENE, atol=1e-3)
    assert f"{bits}-bit data" in caplog.text


@pytest.mark.parametrize(
    ("low", "span", "dtype"),
    [(7800, 510, "u2"), (30000, 900, "u2"), (2000, 99, "u2"), (9, 14, "u1")],
)
def test_a_narrow_range_is_stretched_in_spite_of_stuck_pixels(tmp_path, low, span, dtype, caplog):
    counts = (low + span * SCENE).round().astype(dtype)
    counts[0, 0], counts[3, 3] = 0, np.iinfo(dtype).max
    pixels = tracked_pixels(tmp_path, "{}.png", counts)[4:]
    assert 0 < pixels.min() < 0.2 and 0.8 < pixels.max() < 1
    assert np.corrcoef(pixels.ravel(), SCENE[4:].ravel())[0, 1] > 0.99
    assert "nearly flat" in caplog.text


@pytest.mark.parametrize(
    ("name", "low", "span", "file"),
    [
        ("{}.png", 0, 16383, "notes.txt"),
        ("{}.png", 7800, 510, "pcalib.txt"),
        ("{:07d}.pgm", 0, 4000, "notes.txt"),
    ],
    ids=["wide enough", "calibrated", "our own recording"],
)
def test_values_that_may_be_meant_are_left_alone(tmp_path, name, low, span, file):
    (tmp_path / file).write_text(" ".join(map(str, range(256))))
    counts = (low + span * SCENE).astype(np.uint16)
    np.testing.assert_array_equal(tracked_pixels(tmp_path, name, counts), counts / 65535)


def test_frames_for_a_calibration_keep_their_black(tmp_path):
    flat = (200 + 10 * SCENE).astype(np.uint8)
    cv2.imwrite(str(tmp_path / "0.png"), flat)
    np.testing.assert_array_equal(open_recording(tmp_path).read().pixels, flat)


def test_ten_bits_in_a_16_bit_video(tmp_path):
    if not hasattr(cv2, "CAP_PROP_FRAME_TYPE"):
        pytest.skip("this OpenCV has no 16-bit video")
    settings = [cv2.VIDEOWRITER_PROP_DEPTH, cv2.CV_16U, cv2.VIDEOWRITER_PROP_IS_COLOR, 0]
    codec = cv2.VideoWriter_fourcc(*"FFV1")
    writer = cv2.VideoWriter(str(tmp_path / "a.mkv"), cv2.CAP_FFMPEG, codec, 20, (64, 48), settings)
    for _ in range(3):
        writer.write((1023 * SCENE).round().astype(np.uint16))
    writer.release()
    np.testing.assert_allclose(open_recording(tmp_path).read().pixels / 65535, SCENE, atol=1e-3)
