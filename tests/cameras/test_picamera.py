"""The picamera2 source, through the real picamera2 package."""

import gc
import os
import sys

import numpy as np
import pytest

from edge_dso.errors import InputError
from edge_dso.sources import picamera
from edge_dso.sources.source import CameraFault

pytestmark = pytest.mark.filterwarnings("ignore:setDaemon")

RAMP = np.linspace(0, 1, 136 * 96, dtype=np.float32).reshape(96, 136)
LAYOUTS = {
    "R8": {"bits": 8},
    "R10": {},
    "R12": {"bits": 12},
    "R10_CSI2P": {"always_packs": True},
    "R16": {"board": "pi5"},
    "SBGGR10": {"colours": "SBGGR"},
    "SBGGR10_CSI2P": {"colours": "SBGGR", "always_packs": True},
    "SBGGR16": {"colours": "SBGGR", "board": "pi5"},
}


@pytest.fixture
def pi_camera(rig, open_camera, monkeypatch):
    """Patient, so that a busy machine is not taken for a stall."""
    monkeypatch.setattr(picamera, "STALL_S", 60)
    monkeypatch.setattr(picamera, "FIRST_FRAME_S", 60)
    return lambda **keys: open_camera(driver="picamera2", **keys)


def light_in(frame):
    return frame.pixels / 65535 * 5000 / frame.exposure_us


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_light_without_black_level_or_padding(layout, rig, pi_camera):
    vars(rig).update(LAYOUTS[layout], light=RAMP)
    camera = pi_camera(exposure_us=4000)
    frame = camera.read()
    expected = RAMP
    if layout.startswith("S"):
        expected = (RAMP * np.tile([[0.55, 1], [1, 0.34]], (48, 68))).reshape(48, 2, 68, 2)
        expected = expected.mean(axis=(1, 3))
    assert camera.description == f"imx296, 136 x 96 {layout}"
    assert camera.linear
    assert np.abs(light_in(frame) - expected).max() < 1.1 / 2**rig.bits


@pytest.mark.parametrize("layout", ["SBGGR10", "SBGGR10_CSI2P", "SBGGR16"])
def test_a_bayer_cell_whose_green_has_clipped_is_saturated(layout, rig, pi_camera):
    light = np.tile(np.repeat([0.9, 1.1, 2, 4], 34), (96, 1))
    vars(rig).update(LAYOUTS[layout], light=light)
    row = pi_camera(exposure_us=5000).read().pixels[0, ::17]
    assert row[0] / 65535 == pytest.approx(0.9 * 0.7225, abs=0.005)
    assert row[1:].tolist() == [65535] * 3


def test_a_rate_that_the_mode_cannot_reach_is_warned_of(rig, pi_camera, caplog):
    pi_camera(fps=100).read()
    assert "gives 60 fps, but camera.fps is 100" in caplog.text


def test_a_wide_mono_sensor_is_binned(rig, pi_camera):
    rig.sizes = [(1456, 1088)]
    assert pi_camera().read().pixels.shape == (544, 728)


def test_a_frame_carries_the_exposure_it_had_while_controls_are_delayed(rig, pi_camera):
    rig.light = 0.2
    camera = pi_camera(exposure_us=1000)
    camera.read()
    camera.set_exposure(3000, 4)
    frames = [camera.read() for _ in range(12)]
    assert frames[2].exposure_us == pytest.approx(1000, rel=0.02)
    assert frames[-1].exposure_us == pytest.approx(12_000, rel=0.02)
    for frame in frames:  # the digital gain, which varies, must not be counted
        assert light_in(frame).mean() == pytest.approx(0.2, rel=0.02)


def test_the_time_is_the_middle_of_the_exposure_whatever_the_gain(rig, pi_camera):
    camera = pi_camera(exposure_us=6000, gain=3, fps=50)
    times_ns = [camera.read().time_ns for _ in range(2)]
    assert times_ns[0] == pytest.approx(10**12 - 3_000_000, abs=10_000)
    assert times_ns[1] - times_ns[0] == 20_000_000


def test_missed_frames_are_counted(rig, pi_camera):
    camera = pi_camera()
    camera.read()
    camera.read()
    rig.frame += 5
    camera.read()
    assert camera.dropped == 5


@pytest.mark.parametrize("longest_exposure_us", [15_000_000, 0])
def test_automatic_exposure_settles_through_the_real_request_queue(
    longest_exposure_us, rig, pi_camera
):
    vars(rig).update(light=0.05, longest_exposure_us=longest_exposure_us)
    camera = pi_camera(max_exposure_us=3000)
    frames = [camera.read() for _ in range(40)]
    assert len({frame.exposure_us for frame in frames[-10:]}) == 1
    assert frames[-1].pixels.mean() / 65535 == pytest.approx(0.22, rel=0.2)
    end_ns = 10**12 + 39 * 33_333_000
    assert 2 * (end_ns - frames[-1].time_ns) / 1000 == pytest.approx(3000, rel=0.01)


def test_automatic_exposure_resumes_after_a_fixed_one(rig, pi_camera):
    camera = pi_camera(exposure_us=100)
    camera.read()
    camera.auto_exposure()
    frames = [camera.read() for _ in range(30)]
    assert frames[-1].exposure_us > 1800


def test_a_request_is_released_even_if_reading_it_fails(rig, pi_camera, monkeypatch):
    camera = pi_camera()
    camera.read()
    sensor = camera._sensor
    with monkeypatch.context() as broken:
        broken.setattr(picamera.RawFormat, "unpack", lambda *_: 1 / 0)
        for _ in range(2 * picamera.BUFFERS):
            with pytest.raises(ZeroDivisionError):
                sensor.capture()
    assert sensor.capture().frame.pixels.any()


def test_a_lent_frame_is_good_until_the_next_read_and_steers_the_exposure(rig, pi_camera):
    vars(rig).update(light=0.05)
    camera = pi_camera()
    camera.lends = True
    frames = [camera.read() for _ in range(40)]
    last = frames[-1]
    assert last.pixels.mean() / 65535 == pytest.approx(0.22, rel=0.2)
    assert not any("pixels" in vars(frame) for frame in frames[:-1]), "a frame was unpacked"
    with pytest.raises(ValueError, match="gone back"):
        frames[-2].pixels.any()
    unread = camera.read()
    camera.close()
    assert last.pixels.any()
    with pytest.raises(ValueError, match="gone back"):
        unread.pixels.any()


def test_a_stall_is_a_fault_and_the_camera_is_reopened_each_time(rig, pi_camera):
    camera = pi_camera()
    for _ in range(picamera.BUFFERS + 1):
        camera.read()
        rig.stall_at = rig.frame
        camera._sensor._timeout_s = 0.05
        with pytest.raises(CameraFault, match="stalled"):
            camera.read()
        rig.stall_at = None
    assert camera.read().pixels.any()


@pytest.mark.parametrize(
    ("field", "words"),
    [("plugged", "no camera 0"), ("busy", "resource busy"), ("heap_is_open", "dma_heap")],
)
def test_a_camera_that_comes_late_is_found_and_retries_leak_nothing(field, words, rig, pi_camera):
    camera = pi_camera()
    setattr(rig, field, not getattr(rig, field))
    descriptors = len(os.listdir("/proc/self/fd"))
    for _ in range(4):
        with pytest.raises(CameraFault, match=words):
            camera.read()
    gc.collect()
    assert len(os.listdir("/proc/self/fd")) <= descriptors
    setattr(rig, field, not getattr(rig, field))
    assert camera.read().pixels.any()


def test_a_mode_is_chosen_by_its_size(rig, pi_camera):
    vars(rig).update(model="ov9281", sizes=[(64, 40), (128, 72), (128, 80)])
    assert pi_camera(width=128, height=72).read().pixels.shape == (72, 128)


@pytest.mark.parametrize(
    ("sensor", "keys", "words"),
    [
        ({"board": "pi5", "always_packs": True}, {}, "MONO_PISP_COMP1, which is compressed"),
        ({"bits": 12, "always_packs": True}, {}, "R12_CSI2P"),
        ({"colours": "SBGGR"}, {"binning": 1}, "colour sensor"),
        ({"colours": ""}, {}, "set camera.device"),
        ({}, {"width": 640, "height": 480}, "no 640 x 480 mode.* to 136 x 96"),
    ],
)
def test_what_cannot_work_is_refused_and_the_camera_let_go(sensor, keys, words, rig, pi_camera):
    vars(rig).update(sensor)
    with pytest.raises(InputError, match=words):
        pi_camera(**keys).read()
    assert not sys.modules["picamera2"].Picamera2._cm.cameras


@pytest.mark.parametrize(("model", "warnings"), [("imx296", 0), ("ov9281", 0), ("imx708_wide", 1)])
def test_a_rolling_shutter_is_warned_of_once(model, warnings, rig, pi_camera, caplog):
    rig.model = model
    camera = pi_camera()
    camera.read()
    camera.close()
    camera.read()
    assert caplog.text.count("global shutter") == warnings


@pytest.mark.parametrize(
    ("error", "remedy"),
    [
        ("ImportError('No module named libcamera')", "--system-site-packages"),
        ("ValueError('numpy.dtype size changed')", "pip uninstall numpy"),
    ],
)
def test_a_picamera2_that_does_not_load_gets_its_remedy(
    error, remedy, open_camera, tmp_path, monkeypatch
):
    (tmp_path / "picamera2.py").write_text(f"raise {error}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "picamera2", raising=False)
    with pytest.raises(InputError, match=remedy):
        open_camera(driver="picamera2")
