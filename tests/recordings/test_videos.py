"""A video's times, and its rotation tag."""

import struct

import cv2
import numpy as np
import pytest
from flight import CAMERA_TXT, COUNT, NUMBERS, SECONDS, TIMES_NS

from edge_dso.files.h264 import stated_fps
from edge_dso.sources.recording import open_recording

CORNER = np.zeros((48, 64, 3), np.uint8)
CORNER[:16, :16] = 255


def write_video(path, codec="mp4v"):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*codec), 25, (64, 48))
    for _ in NUMBERS:
        writer.write(CORNER)
    writer.release()
    return path


def write_bare_stream(path):
    path.write_bytes(cv2.imencode(".jpg", CORNER)[1].tobytes() * COUNT)
    return path


@pytest.mark.parametrize("name", ["times.txt", "a.txt"])
def test_a_times_file_beside_a_video_gives_times_and_exposures(tmp_path, name):
    write_video(tmp_path / "a.mp4")
    (tmp_path / name).write_text("".join(f"{n} {SECONDS[n]} 4\n" for n in NUMBERS))
    frames = list(open_recording(tmp_path))
    assert [(f.time_ns, f.exposure_us) for f in frames] == [(t, 4000) for t in TIMES_NS]


@pytest.mark.parametrize("text", ["\n".join(SECONDS[:5]), "1 2 3 4 5"], ids=["short", "no times"])
def test_a_times_file_that_does_not_fit_is_ignored_aloud(tmp_path, text, caplog):
    (tmp_path / "times.txt").write_text(text)
    frames = open_recording(write_video(tmp_path / "a.mp4"))
    assert [frame.time_ns for frame in frames] == [40_000_000 * n for n in NUMBERS]
    assert "is ignored" in caplog.text


@pytest.mark.parametrize("header", ["# timecode format v2\n", ""])
def test_a_bare_stream_has_the_pis_times_or_a_warning(tmp_path, header, caplog):
    stream = write_bare_stream(tmp_path / "a.mjpeg")
    assert len(list(open_recording(stream))) == COUNT
    assert "bare stream without times" in caplog.text
    (tmp_path / "a.pts").write_text(header + "".join(f"{16.665 * n:.3f}\n" for n in NUMBERS))
    assert [frame.time_ns for frame in open_recording(stream)] == [16_665_000 * n for n in NUMBERS]


@pytest.mark.parametrize(("hints", "fps"), [("0 0 0 0", 60), ("1 00000001 0 1 10100 0", 49.5)])
def test_the_rate_in_an_h264_stream(hints, fps):
    high_profile = f"{100:08b} {0:08b} {40:08b} 1 010 1 1 0 0"
    bits = (
        f"{high_profile} 1 011 010 0 0001100 0001001 1 1 0 1 {hints} 1 {2:032b} {int(4 * fps):032b}"
    )
    bits = bits.replace(" ", "").ljust(200, "1")
    payload = int(bits, 2).to_bytes(25, "big").replace(b"\0\0", b"\0\0\3")
    assert stated_fps(b"\0\0\0\1\x67" + payload) == fps
    assert all(stated_fps(b"\0\0\1\x67" + payload[:cut]) is None for cut in range(12))


def tag_rotation(path, cosine, sine):
    data = path.read_bytes()
    at = data.index(b"tkhd") + 44
    matrix = struct.pack(">5i", *(65536 * value for value in (cosine, sine, 0, -sine, cosine)))
    path.write_bytes(data[:at] + matrix + data[at + 20 :])


@pytest.mark.parametrize(("cosine", "sine"), [(0, 1), (-1, 0), (0, -1)], ids=["90", "180", "270"])
def test_a_tagged_video_is_used_as_stored(tmp_path, cosine, sine):
    tag_rotation(write_video(tmp_path / "a.mp4"), cosine, sine)
    (tmp_path / "camera.txt").write_text(CAMERA_TXT)
    recording = open_recording(tmp_path)
    recording.load_camera()
    np.testing.assert_allclose(recording.read().pixels, CORNER[..., 0], atol=30)


def test_it_is_turned_for_a_calibration_that_fits_no_other_way(tmp_path):
    tag_rotation(write_video(tmp_path / "a.mp4"), 0, 1)
    (tmp_path / "camera.txt").write_text("Pinhole 50 50 23.5 31.5 0\n48 64\n")
    recording = open_recording(tmp_path)
    assert recording.load_camera().width == 48
    assert recording.read().pixels.shape == (64, 48)
