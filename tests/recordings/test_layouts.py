"""One short flight, laid out as each data set does it. A frame's pixels hold its number."""

import shutil
import zipfile

import cv2
import numpy as np
import pytest
from PIL import Image

from edge_dso.errors import InputError
from edge_dso.sources.recording import open_recording

COUNT = 12
NUMBERS = list(range(COUNT))
TIMES_NS = [1403636579763555584 + 50_000_128 * n for n in NUMBERS]
SECONDS = [f"{t // 10**9}.{t % 10**9:09d}" for t in TIMES_NS]
PADDED = [f"{n:05d}.png" for n in NUMBERS]
CAMERA_TXT = "Pinhole 50 51 31.5 23.5 0\n64 48\ncrop\n64 64\n"
SENSOR_YAML = """resolution: [64, 48]
intrinsics: [52, 53, 31.5, 23.5]
distortion_model: equidistant
distortion_coefficients: [0.1, 0, 0, 0]
"""


def write_images(folder, names):
    folder.mkdir(parents=True, exist_ok=True)
    for number, name in enumerate(names):
        Image.new("L", (64, 48), number).save(folder / name)


def played(path):
    frames = list(open_recording(path))
    return [int(f.pixels[0, 0]) for f in frames], [f.time_ns for f in frames]


def mono_vo_times(folder):
    (folder / "times.txt").write_text("".join(f"{n:05d} {SECONDS[n]} {n}.5\n" for n in NUMBERS))


@pytest.fixture
def mono_vo(tmp_path):
    write_images(tmp_path / "images", PADDED)
    mono_vo_times(tmp_path)
    (tmp_path / "camera.txt").write_text(CAMERA_TXT)
    return tmp_path


@pytest.fixture
def euroc(tmp_path):
    write_images(tmp_path / "mav0/cam0/data", [f"{t}.png" for t in TIMES_NS])
    rows = "".join(f"{t},{t}.png\r\n" for t in TIMES_NS)
    (tmp_path / "mav0/cam0/data.csv").write_bytes(f"#timestamp [ns],filename\r\n{rows}".encode())
    return tmp_path


@pytest.mark.parametrize("part", ["", "images"])
def test_mono_vo(mono_vo, part, caplog):
    assert played(mono_vo / part) == (NUMBERS, TIMES_NS)
    recording = open_recording(mono_vo / part)
    assert [frame.exposure_us for frame in recording] == [1000 * n + 500 for n in NUMBERS]
    assert recording.load_camera().lens.fx == 50
    assert not caplog.text


def test_reading_as_a_source_and_iterating_do_not_disturb_each_other(mono_vo):
    recording = open_recording(mono_vo)
    assert recording.read().time_ns == TIMES_NS[0]
    assert len(list(recording)) == len(list(recording)) == len(recording) == COUNT
    assert [frame.time_ns for frame in iter(recording.read, None)] == TIMES_NS[1:]
    assert recording.read() is None


@pytest.mark.parametrize("part", ["", "images.zip"])
def test_mono_vo_with_zipped_images(mono_vo, part):
    with zipfile.ZipFile(mono_vo / "images.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in reversed(PADDED):
            archive.write(mono_vo / "images" / name, f"images/{name}")
        archive.writestr("__MACOSX/images/._00000.png", "resource fork")
    shutil.rmtree(mono_vo / "images")
    assert played(mono_vo / part) == (NUMBERS, TIMES_NS)
    assert open_recording(mono_vo / part).load_camera().lens.fx == 50


@pytest.mark.parametrize("part", ["", "mav0", "mav0/cam0", "mav0/cam0/data"])
def test_euroc_without_some_of_its_images(euroc, part, caplog):
    (euroc / "mav0/cam0/sensor.yaml").write_text(SENSOR_YAML)
    for number in (0, 5):
        (euroc / f"mav0/cam0/data/{TIMES_NS[number]}.png").unlink()
    kept = [n for n in NUMBERS if n not in (0, 5)]
    assert played(euroc / part) == (kept, [TIMES_NS[n] for n in kept])
    assert "2 lines without an image" in caplog.text
    assert open_recording(euroc / part).load_camera().lens.fx == 52


def test_tum_vi_takes_its_lens_tables_and_exposures_from_the_dso_folder(euroc):
    dso = euroc / "dso/cam0"
    dso.mkdir(parents=True)
    (euroc / "dso/camchain.yaml").write_text("cam0:\n  " + SENSOR_YAML.replace("\n", "\n  "))
    (dso / "camera.txt").write_text(CAMERA_TXT)
    (dso / "pcalib.txt").write_text(" ".join(map(str, range(256))))
    rows = "".join(f"{t} {s} 2.5\n" for t, s in zip(TIMES_NS, SECONDS, strict=True))
    (dso / "times.txt").write_text(f"# filename timestamp [s] exposure [ms]\n{rows}")
    recording = open_recording(euroc)
    camera = recording.load_camera()
    assert (camera.lens.model, len(camera.inverse_response)) == ("equidistant", 256)
    assert [(f.time_ns, f.exposure_us) for f in recording] == [(t, 2500) for t in TIMES_NS]


@pytest.mark.parametrize(("camera", "part"), [(0, ""), (2, ""), (1, "image_1")])
def test_kitti(tmp_path, camera, part):
    write_images(tmp_path / f"image_{camera}", [f"{n:06d}.png" for n in NUMBERS])
    (tmp_path / "times.txt").write_text("".join(f"{0.1036 * n:e}\n" for n in NUMBERS))
    rows = [f"P{n}: {60 + n} 0 30 -9 0 70 20 0 0 0 1 0\n" for n in range(4)]
    (tmp_path / "calib.txt").write_text("".join(rows))
    assert played(tmp_path / part) == (NUMBERS, [103_600_000 * n for n in NUMBERS])
    lens = open_recording(tmp_path / part).load_camera().lens
    assert (lens.width, lens.fx, lens.fy, lens.cx, lens.cy) == (64, 60 + camera, 70, 30, 20)


def test_a_plain_folder_plays_in_natural_order_without_its_strays(tmp_path, caplog):
    write_images(tmp_path, [f"Frame{n}.PNG" for n in NUMBERS])
    write_images(tmp_path, ["vignette.png", "mask.png", "plot.png", "._Frame1.PNG"])
    (tmp_path / "Thumbs.db").touch()
    assert played(tmp_path) == (NUMBERS, [n * 10**9 // 30 for n in NUMBERS])
    assert "assuming 30 frames a second" in caplog.text
    assert "such as plot.png" in caplog.text


@pytest.mark.parametrize(
    ("names", "resolution_ns"),
    [
        (TIMES_NS, 1),
        (SECONDS, 1),
        ([f"left_{t // 1000}" for t in TIMES_NS], 1000),
        ([t // 10**6 for t in TIMES_NS], 10**6),
    ],
    ids=["ns", "s", "us", "ms"],
)
def test_names_that_are_times_are_used(tmp_path, names, resolution_ns, caplog):
    write_images(tmp_path, [f"{name}.png" for name in names])
    assert played(tmp_path) == (NUMBERS, [t - t % resolution_ns for t in TIMES_NS])
    assert not caplog.text


@pytest.mark.parametrize(("brightest", "expected"), [(1023, 65535), (4095, 65535), (9000, 9000)])
def test_a_sensors_own_bits_in_a_16_bit_png_are_stretched(tmp_path, brightest, expected):
    for number, value in enumerate([0, brightest, 20]):
        cv2.imwrite(str(tmp_path / f"{number}.png"), np.full((48, 64), value, np.uint16))
    assert played(tmp_path)[0][:2] == [0, expected]


def test_a_colour_video(tmp_path):
    path = tmp_path / "flight.avi"
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"MJPG"), 25, (64, 48))
    for number in NUMBERS:
        writer.write(np.full((48, 64, 3), (0, 20 * number, 0), np.uint8))
    writer.release()
    (tmp_path / "camera.txt").write_text(CAMERA_TXT)
    for given in (path, tmp_path):
        greys, times_ns = played(given)
        np.testing.assert_allclose(greys, 0.587 * 20 * np.arange(COUNT), atol=4)
        assert times_ns == [40_000_000 * n for n in NUMBERS]
    assert open_recording(path).load_camera().lens.fx == 50


def test_an_unreadable_frame_is_skipped_with_a_warning(mono_vo, caplog):
    (mono_vo / "images/00000.png").write_text("")
    (mono_vo / "images/00007.png").write_text("not an image")
    assert played(mono_vo)[0] == [n for n in NUMBERS if n not in (0, 7)]
    assert "00007.png cannot be read" in caplog.text
    assert open_recording(mono_vo).load_camera().width == 64


def test_a_frame_of_another_size_is_named(mono_vo):
    Image.new("L", (32, 40)).save(mono_vo / "images/00007.png")
    with pytest.raises(InputError, match=r"00007\.png is 32 x 40.* 64 x 48"):
        played(mono_vo)


def test_a_calibration_of_another_size_is_named_with_both_sizes(mono_vo):
    (mono_vo / "camera.txt").write_text("Pinhole 900 900 640 360 0\n1280 720\ncrop\n640 480\n")
    with pytest.raises(InputError, match=r"camera\.txt is for 1280 x 720.*00000\.png is 64 x 48"):
        open_recording(mono_vo).load_camera()


def test_another_calibration_takes_precedence_table_by_table(mono_vo, tmp_path_factory):
    other = tmp_path_factory.mktemp("other")
    (other / "lens.yaml").write_text(SENSOR_YAML.replace("resolution: [64, 48]", ""))
    for folder, levels in ((mono_vo, 256), (other, 1024)):
        (folder / "pcalib.txt").write_text(" ".join(map(str, range(levels))))
    Image.new("L", (64, 48), 9).save(mono_vo / "vignette.png")
    camera = open_recording(mono_vo).load_camera(other / "lens.yaml")
    assert (camera.lens.fx, len(camera.inverse_response), camera.vignette.min()) == (52, 1024, 1)


@pytest.mark.parametrize(
    ("file", "given", "cause"),
    [
        ("a.txt", "nothing", "does not exist"),
        ("a.txt", "", "holds no frames"),
        ("a.txt", "a.txt", "not a recording"),
        ("a.mp4", "a.mp4", "cannot be decoded"),
        ("images.zip", "", "not a whole zip"),
        ("0.png", "", "no image that can be read"),
    ],
)
def test_what_is_no_recording_is_refused(tmp_path, file, given, cause):
    (tmp_path / file).write_text("words")
    with pytest.raises(InputError, match=cause):
        played(tmp_path / given)
