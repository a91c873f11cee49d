"""ROS 1 and ROS 2 bags, and MCAP."""

import os
from contextlib import suppress

import numpy as np
import pytest
from flight import CAMCHAIN, COUNT, NUMBERS, TIMES_NS, played

from edge_dso.camera import Lens
from edge_dso.errors import InputError
from edge_dso.files.images import encode_png
from edge_dso.sources.recording import open_recording

pytest.importorskip("rosbags")
from bag_writer import LATENCY_NS, STORAGES, BagWriter

LENS = Lens("radtan", 64, 48, 50, 51, 31.5, 23.5, (-0.2, 0.05, 0.001, 0.002, 0.0))
SCENE = np.random.default_rng(0).integers(0, 256, (48, 64), np.uint8)


def write_flight(folder, storage, cameras=("/cam/image_raw",), lens=LENS, binning=0, **options):
    with BagWriter(folder, storage) as bag:
        for number, time_ns in enumerate(TIMES_NS):
            for offset, topic in enumerate(cameras):
                bag.image(topic, time_ns, np.full((48, 64), number + offset, np.uint8), **options)
            bag.camera_info("/cam/camera_info", time_ns, lens, binning)
            bag.imu("/imu", time_ns + 1, (number, 2, 3), (4, 5, 9.8))
    return bag.path


def data_file(path):
    return path if path.is_file() else next(path.glob("flight*"))


@pytest.mark.parametrize("storage", STORAGES)
def test_a_bag_gives_frames_lens_and_readings_by_any_of_its_paths(tmp_path, storage, caplog):
    path = write_flight(tmp_path, storage)
    for given in (path, data_file(path), tmp_path):
        assert played(given) == (NUMBERS, TIMES_NS)
    recording = open_recording(path)
    assert recording.read().time_ns == TIMES_NS[0]
    assert (len(recording), recording.load_camera().lens) == (COUNT, LENS)
    readings = recording.imu_readings()
    assert readings["time_ns"].tolist() == [time_ns + 1 for time_ns in TIMES_NS]
    assert np.c_[readings["gyro"], readings["accel"]][7].tolist() == [7, 2, 3, 4, 5, 9.8]
    assert [frame.time_ns for frame in iter(recording.read, None)] == TIMES_NS[1:]
    assert tmp_path in recording.imu_places
    assert not caplog.text


def test_several_cameras_are_listed_and_a_camchain_knows_their_topics(tmp_path):
    path = write_flight(tmp_path, "bag", ["/front/image", "/down/image", "/front/depth/image"])
    with pytest.raises(InputError, match=r"\(/down/image, /front/image\): pick one with --topic"):
        open_recording(path)
    with pytest.raises(InputError, match=r"/rear: give --topic one of /down/image"):
        open_recording(path, topics=["/rear"])
    assert played(path, topics=["down/image"])[0] == [number + 1 for number in NUMBERS]
    recording = open_recording(path, topics=["/down/image"])
    with pytest.raises(InputError, match="no calibrated camera_info for /down/image"):
        recording.load_camera()
    (tmp_path / "camchain.yaml").write_text(CAMCHAIN)
    assert (recording.load_camera().lens.fx, recording.camera_number) == (61, 1)


def test_rectified_and_binned_images_get_the_lens_that_they_have(tmp_path):
    path = write_flight(tmp_path, "bag", ["/cam/image_rect"], LENS.resized(128, 96), binning=2)
    lens = open_recording(path).load_camera().lens
    assert (lens.model, lens.width, lens.fx) == ("pinhole", 64, 45)


def test_every_encoding_becomes_the_same_grey(tmp_path):
    red = np.dstack([SCENE, 0 * SCENE, 0 * SCENE])
    forms = {
        "mono8": (SCENE, SCENE),
        "mono16": ((SCENE.astype("u2") * 256).astype(">u2"), SCENE * 256.0),
        "16UC1": (SCENE.astype("u2") * 4, SCENE * 4.0 / 1023 * 65535),
        "rgb8": (red, 0.299 * SCENE),
        "bgra8": (np.dstack([red, SCENE]), 0.114 * SCENE),
        "yuv422": (np.dstack([255 - SCENE, SCENE]), SCENE),
        "yuv422_yuy2": (np.dstack([SCENE, 255 - SCENE]), SCENE),
        "bayer_rggb8": (np.tile(np.uint8([[200, 100], [100, 40]]), (24, 32)), 110),
    }
    with BagWriter(tmp_path, "bag") as bag:
        for encoding, (pixels, _) in forms.items():
            bag.image(f"/{encoding}", 1, pixels, encoding, padding=8)
        bag.image("/floats", 1, SCENE.astype("f4"), "32FC1")
    for encoding, (_, expected) in forms.items():
        pixels = open_recording(bag.path, topics=[encoding]).read().pixels
        np.testing.assert_allclose(pixels, expected, atol=0.51, err_msg=encoding)
    with pytest.raises(InputError, match="encoding '32FC1'"):
        played(bag.path, topics=["floats"])


def test_compressed_images_play_without_a_damaged_one(tmp_path, caplog):
    with BagWriter(tmp_path, "mcap") as bag:
        for number, time_ns in enumerate(TIMES_NS):
            data = encode_png(np.full((48, 64), number, np.uint8))
            bag.compressed("/cam/image/compressed", time_ns, data[:20] if number == 3 else data)
    assert played(bag.path)[0] == [number for number in NUMBERS if number != 3]
    assert caplog.text.count("skipped") == 1
    assert open_recording(bag.path).imu_readings is None


def test_images_without_stamps_take_the_time_of_logging(tmp_path, caplog):
    path = write_flight(tmp_path, "bag", stamped=False)
    assert played(path)[1] == [time_ns + LATENCY_NS for time_ns in TIMES_NS]
    assert "no stamps" in caplog.text


@pytest.mark.parametrize("storage", STORAGES)
def test_a_bag_cut_anywhere_plays_its_start_or_names_the_remedy(tmp_path, storage):
    path = write_flight(tmp_path, storage)
    size = data_file(path).stat().st_size
    for share in (0.99, 0.9, 0.6, 0.3, 0.01, 0):
        os.truncate(data_file(path), int(share * size))
        with suppress(InputError):
            numbers = played(path)[0]
            assert numbers == NUMBERS[: len(numbers)]
            continue
        with pytest.raises(InputError, match=r"flight.*copy (it|the bag) again"):
            played(path)
