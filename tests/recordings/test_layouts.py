"""One short flight, laid out as each data set does it. A frame's pixels hold its number."""

import shutil
import zipfile

import cv2
import numpy as np
import pytest
from flight import (
    CAMCHAIN,
    CAMERA_TXT,
    COUNT,
    NUMBERS,
    PADDED,
    SECONDS,
    TIMES_NS,
    played,
    write_images,
)
from PIL import Image

from edge_dso.errors import InputError
from edge_dso.sources.recording import open_recording

SENSOR_YAML = """resolution: [64, 48]
intrinsics: [52, 53, 31.5, 23.5]
distortion_model: equidistant
distortion_coefficients: [0.1, 0, 0, 0]
"""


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


def test_a_part_of_kitti_finds_its_lines_by_number(tmp_path, caplog):
    write_images(tmp_path / "image_0", [f"{n + 40:06d}.png" for n in NUMBERS])
    (tmp_path / "times.txt").write_text("".join(f"{0.1 * n:e}\n" for n in range(100)))
    assert played(tmp_path) == (NUMBERS, [10**8 * (n + 40) for n in NUMBERS])
    assert "88 lines without an image" in caplog.text


@pytest.mark.parametrize(("camera", "part"), [(0, ""), (2, ""), (1, "image_01/data")])
@pytest.mark.parametrize("is_rectified", [True, False])
def test_kitti_raw(tmp_path, camera, part, is_rectified):
    folder = tmp_path / f"drive/image_0{camera}"
    write_images(folder / "data", [f"{n:010d}.png" for n in NUMBERS])
    dates = (str(np.datetime64(t, "ns")).replace("T", " ") for t in TIMES_NS)
    (folder / "timestamps.txt").write_text("\n".join(dates) + "\n")
    sizes = ["7.0e+01 50", "6.4e+01 48"][:: 1 if is_rectified else -1]
    (tmp_path / "calib_cam_to_cam.txt").write_text(
        "calib_time: 09-Jan-2012 13:57:47\n"
        + "".join(
            f"S_0{n}: {sizes[0]}\nK_0{n}: {70 + n} 0 30 0 70 20 0 0 1\nD_0{n}: -0.3 0.1 0 0 0\n"
            f"S_rect_0{n}: {sizes[1]}\nP_rect_0{n}: {60 + n} 0 30 -9 0 70 20 0 0 0 1 0\n"
            for n in range(4)
        )
    )
    assert played(tmp_path / "drive" / part) == (NUMBERS, TIMES_NS)
    lens = open_recording(tmp_path / "drive" / part).load_camera().lens
    expected = ("pinhole", 60 + camera) if is_rectified else ("radtan", 70 + camera)
    assert (lens.model, lens.fx) == expected


@pytest.mark.parametrize("part", ["", "rgb", "rgb.txt"])
def test_tum_rgbd(tmp_path, part):
    for kind in ("rgb", "depth"):
        write_images(tmp_path / kind, PADDED[: COUNT if kind == "rgb" else 7])
        rows = "".join(f"{s} {kind}/{name}\n" for s, name in zip(SECONDS, PADDED, strict=True))
        (tmp_path / f"{kind}.txt").write_text(f"# color images\n# timestamp filename\n{rows}")
    assert played(tmp_path / part) == (NUMBERS, TIMES_NS)


@pytest.mark.parametrize(("camera", "part"), [(0, ""), (0, "img"), (1, "right_images.txt")])
def test_uzh_fpv_has_both_cameras_in_one_folder(tmp_path, camera, part, caplog):
    for number, side in enumerate(["left", "right"]):
        names = [f"image_{number}_{n}.png" for n in NUMBERS]
        write_images(tmp_path / "img", names if number == camera else names[::-1])
        rows = "".join(f"{n} {SECONDS[n]}000 img/{names[n]}\n" for n in NUMBERS)
        (tmp_path / f"{side}_images.txt").write_text(f"# id timestamp image_name\n{rows}")
    (tmp_path / "camchain-imucam-indoor_forward_imu.yaml").write_text(CAMCHAIN)
    assert played(tmp_path / part) == (NUMBERS, TIMES_NS)
    assert open_recording(tmp_path / part).load_camera().lens.fx == 60 + camera
    assert not caplog.text


@pytest.mark.parametrize("frames", ["cam1", "cam1/images"])
def test_a_rigs_plain_folders_get_their_own_lenses(tmp_path, frames):
    write_images(tmp_path / frames, PADDED)
    (tmp_path / "camchain.yaml").write_text(CAMCHAIN)
    assert open_recording(tmp_path / "cam1").load_camera().lens.fx == 61


def test_a_second_camera_gets_its_own_lens_or_a_warning(euroc, caplog):
    (euroc / "mav0/cam0").rename(euroc / "mav0/cam1")
    (euroc / "camchain.yaml").write_text(CAMCHAIN)
    for part in ("", "mav0/cam1"):
        assert open_recording(euroc / part).load_camera().lens.fx == 61
    assert not caplog.text
    (euroc / "camchain.yaml").write_text(CAMCHAIN.partition("cam1")[0])
    assert open_recording(euroc).load_camera().lens.fx == 60
    assert "only the lens of cam0" in caplog.text


@pytest.mark.parametrize("layout", ["mono_vo", "euroc", "nested"])
@pytest.mark.parametrize("with_its_folder", [True, False])
def test_a_whole_recording_in_a_zip_archive(layout, with_its_folder, request, tmp_path_factory):
    folder = request.getfixturevalue("euroc" if layout == "euroc" else "mono_vo")
    (folder / "camera.txt").write_text(CAMERA_TXT)
    Image.new("L", (64, 48), 9).save(folder / "vignette.png")
    if layout == "nested":
        shutil.make_archive(folder / "images", "zip", folder / "images")
        shutil.rmtree(folder / "images")
    inside = (folder.parent, folder.name) if with_its_folder else (folder,)
    archive = shutil.make_archive(tmp_path_factory.mktemp("zipped") / "flight", "zip", *inside)
    assert played(archive) == (NUMBERS, TIMES_NS)
    recording = open_recording(archive)
    camera = recording.load_camera()
    assert (camera.lens.fx, camera.vignette.min()) == (50, 1)
    recording.close()
    assert not recording.imu_places[0].exists()


def test_frames_in_a_folder_of_any_name_are_found_unless_there_are_two(mono_vo):
    (mono_vo / "images").rename(mono_vo / "left")
    assert played(mono_vo) == (NUMBERS, TIMES_NS)
    assert open_recording(mono_vo).load_camera().lens.fx == 50
    shutil.copytree(mono_vo / "left", mono_vo / "right")
    with pytest.raises(InputError, match=r"several recordings .*left, .*right"):
        played(mono_vo)


@pytest.mark.parametrize(
    ("name", "first_ns"),
    [
        (lambda t: f"{t / 1e9:g}", 12_750_000_000),
        (lambda t: repr(t / 10**7 * 0.01), 9_750_000_000),
        (lambda t: f"{t // 10**9}.{t % 10**9}", 1403636579_763555584),
        (lambda t: f"{t // 10**9}_{t % 10**9:09d}", 1403636579_763555584),
    ],
    ids=["no trailing zeros", "floats", "no leading zeros", "seconds_nanoseconds"],
)
def test_names_play_in_the_order_of_their_times(tmp_path, name, first_ns):
    times_ns = [first_ns + 50_000_000 * n for n in NUMBERS]
    write_images(tmp_path, [f"{name(t)}.png" for t in times_ns])
    assert played(tmp_path) == (NUMBERS, times_ns)


def test_stills_of_another_size_are_left_out_even_the_first(tmp_path, caplog):
    write_images(tmp_path, PADDED)
    for number in (0, 5):
        Image.new("L", (48, 64)).save(tmp_path / PADDED[number])
    assert played(tmp_path, stills=True)[0] == [n for n in NUMBERS if n not in (0, 5)]
    assert "00000.png is 48 x 64" in caplog.text
    assert "frames a second" not in caplog.text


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
        ("a.tgz", "a.tgz", "unpack it"),
        ("a.mp4", "a.mp4", "cannot be decoded"),
        ("images.zip", "", "not a whole zip"),
        ("0.png", "", "no image that can be read"),
    ],
)
def test_what_is_no_recording_is_refused(tmp_path, file, given, cause):
    (tmp_path / file).write_text("words")
    with pytest.raises(InputError, match=cause):
        played(tmp_path / given)
