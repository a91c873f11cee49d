"""ROS 1 and ROS 2 bags, and MCAP."""

import os
from contextlib import suppress

import numpy as np
import pytest
from flight import CAMCHAIN, COUNT, NUMBERS, TIMES_NS, played

from edge_dso.camera import Lens
from edge_dso.errors import InputError
from edge_dso.files.images import encode_png
from edge_dso.sources.recorded_imu import load_readings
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


def write_halves(bag, prefix, other_half=(0, 0, 0)):
    for step in range(21):
        time_ns = 10**9 + 5_000_000 * step
        bag.imu(f"{prefix}/gyro/sample", time_ns, (step, 2, 3), other_half)
        if step % 2 == 0:
            bag.imu(f"{prefix}/accel/sample", time_ns, other_half, (4, step, 9.8))


@pytest.mark.parametrize("other_half", [(0, 0, 0), (np.nan,) * 3])
@pytest.mark.parametrize("topics", [[], ["/d/gyro/sample"], ["/d/accel/sample", "/d/gyro/sample"]])
def test_two_topics_that_each_hold_half_of_an_imu_are_joined(tmp_path, topics, other_half):
    with BagWriter(tmp_path, "bag") as bag:
        bag.image("/cam", 10**9, SCENE)
        write_halves(bag, "/d", other_half)
    readings = open_recording(bag.path, topics=topics).imu_readings()
    expected = [[step, 2, 3, 4, step, 9.8] for step in range(21)]
    np.testing.assert_allclose(np.c_[readings["gyro"], readings["accel"]], expected)


def test_several_imus_are_listed_with_their_halves_together(tmp_path):
    with BagWriter(tmp_path, "bag") as bag:
        bag.image("/cam", 10**9, SCENE)
        write_halves(bag, "/front")
        write_halves(bag, "/down")
    with pytest.raises(
        InputError, match=r"\(/down/gyro/sample with /down/accel/sample, /front/gyro"
    ):
        open_recording(bag.path).imu_readings()
    assert len(open_recording(bag.path, topics=["/down/accel/sample"]).imu_readings()) == 21


@pytest.mark.parametrize("storage", ["db3", "mcap"])
def test_px4s_own_topic_is_an_imu(tmp_path, storage):
    with BagWriter(tmp_path, storage) as bag:
        bag.image("/cam", 10**9, SCENE)
        for step in range(5):
            bag.sensor_combined(
                "/fmu/out/sensor_combined", 10**9 + 4000 * step, (step, 2, 3), (4, 5, -9.75)
            )
    readings = open_recording(bag.path).imu_readings()
    assert readings["time_ns"].tolist() == [10**9 + 4000 * step for step in range(5)]
    assert np.c_[readings["gyro"], readings["accel"]][4].tolist() == [4, 2, 3, 4, 5, -9.75]


def test_an_imu_of_another_type_is_named(tmp_path):
    with BagWriter(tmp_path, "mcap") as bag:
        bag.image("/cam", 10**9, SCENE)
        bag.vector("/gyro", 10**9, (1, 2, 3))
    with pytest.raises(InputError, match="/gyro is geometry_msgs/msg/Vector3, and sensor_msgs/Imu"):
        load_readings(open_recording(bag.path), bag.path)


@pytest.mark.parametrize("storage", ["bag", "mcap"])
def test_the_frames_that_damage_costs_are_counted_and_said(tmp_path, storage, caplog):
    with BagWriter(tmp_path, storage) as bag:
        for number in range(100):
            bag.image("/cam", 10**9 + 50_000_000 * number, np.tile(SCENE, (4, 4)))
    with open(data_file(bag.path), "r+b") as file:
        file.seek(1_500_000)
        file.write(bytes(100_000))
    recording = open_recording(bag.path)
    count = sum(1 for _ in iter(recording.read, None))
    assert 20 < count < 100 and recording.dropped == 100 - count
    assert caplog.text.count(f"only {count} of the 100 messages on /cam") == 1
