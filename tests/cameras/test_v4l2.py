"""The V4L2 source, streaming from a simulated driver."""

import errno
import os
import time

import numpy as np
import pytest
from v4l2_driver import LINE_CONTROLS, LINE_US, TEGRA_CONTROLS

from edge_dso.errors import InputError
from edge_dso.sources.source import CameraFault
from edge_dso.sources.v4l2 import abi, clock, sensor

RAMP = np.linspace(0, 1, 72 * 48).reshape(48, 72)


@pytest.fixture
def v4l2_camera(driver, open_camera):
    return lambda **keys: open_camera(device=str(driver.path), **keys)


@pytest.mark.parametrize(
    ("name", "bits"), [("GREY", 8), ("YUYV", 8), ("Y10", 10), ("Y12", 12), ("Y16", 16)]
)
def test_each_format_gives_the_light(name, bits, driver, v4l2_camera):
    vars(driver).update(formats=["MJPG", name, "Y16-BE"], light=RAMP)
    camera = v4l2_camera(exposure_us=5000, fps=25)
    assert np.abs(camera.read().pixels / 65535 - RAMP).max() < 2 / 2**bits
    assert camera.description == f"Test camera, 72 x 48 {name}"
    assert driver.fps == 25
    assert not camera.linear


@pytest.mark.parametrize(("shift", "keys"), [(6, {}), (4, {"shift": 4}), (0, {"shift": 0})])
def test_a_jetson_streams_shifted_samples_past_its_isp(shift, keys, jetson, v4l2_camera):
    vars(jetson).update(light=RAMP, shift=shift)
    camera = v4l2_camera(exposure_us=5000, linear=True, black_level=3840, **keys)
    assert np.abs(camera.read().pixels / 65535 - RAMP).max() < 0.001
    assert jetson.values[abi.TEGRA_PREFERRED_STRIDE] == 192
    assert jetson.values[abi.TEGRA_OVERRIDE_ENABLE] == 1


@pytest.mark.parametrize("steps_a_hertz", [1, 1000, 1_000_000])
def test_a_jetsons_frame_rate_is_set_in_the_drivers_unit(steps_a_hertz, jetson, v4l2_camera):
    jetson.use_controls(TEGRA_CONTROLS | {abi.TEGRA_FRAME_RATE: (0, 120 * steps_a_hertz, 0)})
    v4l2_camera(fps=40).read()
    assert jetson.values[abi.TEGRA_FRAME_RATE] == 40 * steps_a_hertz


@pytest.mark.parametrize("delay", [0, 1, 2, 3])
@pytest.mark.parametrize(
    ("controls", "units"),
    [
        (None, {}),
        (TEGRA_CONTROLS, {"gain_unit_db": 0.001}),
        (LINE_CONTROLS, {"exposure_unit_us": LINE_US, "gain_unit": 1 / 16}),
    ],
)
def test_a_frames_exposure_is_right_or_unknown(controls, units, delay, driver, v4l2_camera):
    if controls:
        driver.use_controls({**controls, abi.TEGRA_BYPASS_MODE: (0, 1, 0)})
    vars(driver).update(formats=["Y16"], delay=delay, light=0.1 if units else 0.5)
    camera = v4l2_camera(linear=True, control_delay=max(delay, 2), **units)
    frames = []
    for is_waiting in np.random.default_rng(delay).random(80) < 0.5:
        if is_waiting and frames:
            driver.take_frame()
        frames.append(camera.read())
        assert frames[-1].exposure_us in (None, pytest.approx(driver.taken[-1][1]))
    assert None not in [frame.exposure_us for frame in frames[-10:]]
    assert frames[-1].pixels.mean() / 65535 == pytest.approx(0.22, rel=0.2)


@pytest.mark.parametrize("light", [0.17, 0.13])
def test_a_swing_is_noticed_and_calmed(light, ov9281, jetson, open_camera, caplog):
    jetson.light = light * (0.3 + 1.4 * RAMP)
    camera = open_camera(**ov9281)
    frames = [camera.read() for _ in range(250)]
    levels = [frame.pixels.mean() / 65535 for frame in frames[-60:]]
    assert np.ptp(levels) == 0 and levels[0] == pytest.approx(0.22, rel=0.2)
    assert caplog.text.count("brightness swings") == 1 and "calibrate response" in caplog.text
    assert frames[-1].exposure_us is None


def test_a_usb_camera_is_made_manual_and_keeps_its_rate_and_its_gain(driver, v4l2_camera):
    driver.light = 0.0001
    camera = v4l2_camera()
    for _ in range(60):
        camera.read()
    assert driver.values == {
        abi.V4L2_CID_EXPOSURE_AUTO: 1,
        abi.V4L2_CID_EXPOSURE_AUTO_PRIORITY: 0,
        abi.V4L2_CID_EXPOSURE_ABSOLUTE: 40,
        abi.V4L2_CID_GAIN: 0,
    }


@pytest.mark.parametrize(
    "controls",
    [
        {},
        LINE_CONTROLS,
        {abi.V4L2_CID_EXPOSURE_AUTO: (3, 3, 3), abi.V4L2_CID_EXPOSURE_ABSOLUTE: (1, 500, 5)},
    ],
    ids=["no controls", "unknown unit", "always automatic"],
)
def test_an_exposure_that_cannot_be_known_is_not_made_up(controls, driver, v4l2_camera, caplog):
    driver.use_controls(controls)
    camera = v4l2_camera()
    assert {camera.read().exposure_us for _ in range(8)} == {None}
    assert "exposure cannot be set" in caplog.text
    with pytest.raises(InputError, match=r"camera\.exposure_unit_us"):
        v4l2_camera(exposure_us=1000).read()


@pytest.mark.parametrize(
    ("name", "flags", "hwtimestamps", "sign"),
    [
        (b"other", 0x2000, 0, -1),
        (b"other", 0x12000, 0, 1),
        (b"uvcvideo", 0x12000, 0, -1),
        (b"uvcvideo", 0x12000, 1, 1),
    ],
)
def test_the_time_is_the_middle_of_the_exposure(
    name, flags, hwtimestamps, sign, driver, v4l2_camera, tmp_path, monkeypatch
):
    monkeypatch.setattr(clock, "_OLDEST_FRAME_NS", 10**12)
    (tmp_path / "parameter").write_text(f"{hwtimestamps}\n")
    monkeypatch.setattr(clock, "_UVC_CAMERA_STAMPS", tmp_path / "parameter", raising=False)
    driver.name, driver.flags = name, flags
    assert v4l2_camera(exposure_us=3000).read().time_ns == driver.taken[0][0] + sign * 1_500_000


def test_a_jetsons_published_clock_offset_is_taken_off(jetson, v4l2_camera, tmp_path, monkeypatch):
    monkeypatch.setattr(clock, "_TEGRA_OFFSET", tmp_path / "offset_ns")
    monkeypatch.setattr(clock, "_OLDEST_FRAME_NS", 10**12)
    monkeypatch.setattr(time, "monotonic_ns", lambda: 500 * 10**9)
    monkeypatch.setattr(time, "clock_gettime_ns", lambda raw: 500 * 10**9 - 7_000_000)
    clock._TEGRA_OFFSET.write_text("29000000000\n")
    jetson.clock_offset_ns = 29 * 10**9 - 7_000_000 - 16_000_000  # stamped before the readout
    assert v4l2_camera(exposure_us=2000).read().time_ns == 500 * 10**9 - 17_000_000


@pytest.mark.parametrize("offset_s", [29, -29, 1.7e9])
def test_an_unpublished_clock_offset_is_estimated_through_jitter_and_drift(offset_s):
    true_ns = 10**11 + 33_333_333 * np.arange(3000)
    arrivals_ns = true_ns + 5_000_000 + np.random.default_rng(0).exponential(2e6, 3000).astype(int)
    stamps_ns = (true_ns * (1 - 5e-5)).astype(int) + int(offset_s * 1e9)
    driver_clock = clock.DriverClock(is_tegra=False)
    times_ns = np.array([*map(driver_clock.monotonic_ns, stamps_ns.tolist(), arrivals_ns.tolist())])
    assert np.all(np.diff(times_ns) > 0) and np.all(times_ns <= arrivals_ns)
    assert np.abs(times_ns - true_ns - 5_000_000)[30:].max() < 500_000


def test_a_driver_without_timestamps_gets_the_arrival_time():
    assert clock.DriverClock(is_tegra=False).monotonic_ns(0, 123) == 123


def test_the_newest_whole_frame_wins_and_every_buffer_returns(driver, v4l2_camera):
    camera = v4l2_camera(exposure_us=5000)
    camera.read()
    for turn in range(1, 4):
        for driver.light, damage in (
            (0.1, {}),
            (0.4, {}),
            (0.7, {"flags": abi.V4L2_BUF_FLAG_ERROR}),
            (0.9, {"missing_bytes": 100}),
        ):
            driver.take_frame(**damage)
        assert camera.read().pixels.mean() / 65535 == pytest.approx(0.4, abs=0.01)
        assert camera.dropped == 3 * turn - 2


def test_a_missing_unplugged_or_stalled_camera_is_a_fault_until_it_is_back(
    driver, v4l2_camera, monkeypatch
):
    camera = v4l2_camera()
    descriptors = len(os.listdir("/proc/self/fd"))
    driver.unplug()
    with pytest.raises(CameraFault, match="video0 does not exist"):
        camera.read()
    driver.plug()
    camera.read()
    driver.unplug()
    with pytest.raises(CameraFault, match="unplugged"):
        camera.read()
    driver.plug()
    driver.stalled = True
    with monkeypatch.context() as impatient, pytest.raises(CameraFault, match="stalled"):
        impatient.setattr(sensor, "FIRST_FRAME_S", 0.01)
        camera.read()
    driver.stalled = False
    assert camera.read().pixels.any()
    camera.close()
    assert len(os.listdir("/proc/self/fd")) <= descriptors


@pytest.mark.parametrize(
    ("number", "words"), [(errno.EPERM, "DeviceAllow="), (errno.EACCES, "video group")]
)
def test_a_jetson_that_may_not_open_its_channel_does_not_blame_the_cable(
    number, words, jetson, v4l2_camera, tmp_path, monkeypatch
):
    channel, really_open = tmp_path / "capture-vi-channel0", os.open
    channel.touch()

    def open_(path, *flags):
        if path == str(channel):
            raise OSError(number, os.strerror(number))
        return really_open(path, *flags)

    jetson.stalled = True  # the driver discards the error, and starts a stream without frames
    monkeypatch.setattr(sensor, "FIRST_FRAME_S", 0.01)
    monkeypatch.setattr("edge_dso.sources.v4l2.tegra.CHANNELS", f"{tmp_path}/capture-vi-channel*")
    with pytest.raises(CameraFault, match="cable"):
        v4l2_camera().read()
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may open anything
    monkeypatch.setattr(os, "open", open_)
    with pytest.raises(CameraFault, match=f"no frames, as .*capture-vi-channel0 .*{words}"):
        v4l2_camera().read()


def test_a_rate_that_was_not_granted_is_warned_of(driver, v4l2_camera, caplog):
    driver.fastest_fps = 5
    v4l2_camera(fps=30).read()
    assert "gives 5 fps, but camera.fps is 30" in caplog.text


def test_a_camera_is_reopened_in_the_mode_it_had(driver, v4l2_camera):
    camera = v4l2_camera()
    camera.read()
    camera.close()
    driver.size, driver.other_sizes = (64, 32), [driver.size]
    assert camera.read().pixels.shape == (48, 72)


def test_a_camera_that_comes_back_changed_does_not_end_the_service(driver, v4l2_camera):
    camera = v4l2_camera()
    camera.read()
    camera.close()
    driver.formats = ["MJPG"]
    with pytest.raises(CameraFault, match="MJPG"):
        camera.read()


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"error": errno.EBUSY}, "in use"),
        ({"error": errno.EACCES}, "video group"),
        ({"error": errno.EIO}, "Input/output error"),
        ({"capabilities": 0x04A00000}, "not a camera"),
    ],
)
def test_each_fault_names_its_cause(state, words, driver, v4l2_camera):
    vars(driver).update(state)
    with pytest.raises(CameraFault, match=words):
        v4l2_camera().read()


def test_a_plain_file_is_not_a_camera(open_camera, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(CameraFault, match="not a camera"):
        open_camera(device=str(tmp_path / "file")).read()


@pytest.mark.parametrize(
    ("formats", "keys", "words"),
    [
        (["MJPG", "RG10"], {}, "offers MJPG, RG10, but"),
        (["YUYV"], {"pixel_format": "Y10"}, "pixel_format to YUYV"),
        (["YUYV"], {"width": 640, "height": 480}, "nearest size is 72 x 48"),
        (["Y12"], {"shift": 6}, "room for 4"),
    ],
)
def test_a_config_that_the_camera_cannot_follow_is_refused(
    formats, keys, words, driver, v4l2_camera
):
    driver.formats = formats
    with pytest.raises(InputError, match=f"video0: .*{words}"):
        v4l2_camera(**keys).read()


def test_a_lent_buffer_is_not_filled_until_it_goes_back(driver, v4l2_camera):
    camera = v4l2_camera(exposure_us=5000)
    camera.lends = True
    for light in np.linspace(0.1, 0.6, 6):
        driver.light = light
        camera.read()
        frame = camera.read()
        driver.light = 0.9
        for _ in range(8):
            driver.take_frame()
        assert frame.pixels.mean() / 65535 == pytest.approx(light, abs=0.01)


def test_a_camera_unplugged_while_its_buffer_is_lent_comes_back(driver, v4l2_camera):
    camera = v4l2_camera()
    camera.lends = True
    frame = camera.read()
    driver.unplug()
    for _ in range(2):
        with pytest.raises(CameraFault):
            camera.read()
    with pytest.raises(ValueError, match="gone back"):
        frame.pixels.any()
    driver.plug()
    assert camera.read().pixels.any()
