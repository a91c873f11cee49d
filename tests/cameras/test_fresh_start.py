"""Whatever order devices come in, the service ends up streaming, and says once why it was not."""

import errno
import signal
from types import SimpleNamespace

import pytest

from edge_dso import Subscriber
from edge_dso.errors import InputError
from edge_dso.service import fresh_start
from edge_dso.sources.source import CameraFault

PATIENCE_S = 120


@pytest.fixture
def clock(monkeypatch):
    """Seconds since boot, as the service sees them."""
    clock = SimpleNamespace(now=1000.0, CLOCK_BOOTTIME=None)
    clock.monotonic = clock.clock_gettime = lambda *_: clock.now
    monkeypatch.setattr(fresh_start, "time", clock)
    return clock


@pytest.fixture
def start(driver, open_camera, clock, tmp_path, monkeypatch):
    """Gives the camera as a newly started service has it."""
    monkeypatch.setenv("NOTIFY_SOCKET", "@nobody")
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    monkeypatch.setattr(fresh_start, "_DRIVERS", tmp_path / "devices")
    fresh_start._DRIVERS.write_text("81 video4linux\n")
    return lambda: fresh_start.with_fresh_starts(open_camera(device=str(driver.path)))


def seconds_until_it_ends(camera, clock):
    """None if it is still retrying after a minute."""
    for second in range(60):
        with pytest.raises((CameraFault, OSError)) as raised:
            camera.read()
        if raised.type is OSError:
            return second
        clock.now += 1
    return None


def test_it_starts_afresh_once_for_each_set_of_devices(start, driver, clock):
    driver.error = errno.EPERM
    assert seconds_until_it_ends(start(), clock) == 10
    second = start()
    assert seconds_until_it_ends(second, clock) is None
    fresh_start._DRIVERS.write_text("81 video4linux\n500 capture-vi-channel\n")
    assert seconds_until_it_ends(second, clock) is not None


def test_a_fault_that_comes_back_after_frames_earns_another_start(start, driver, clock):
    for _ in range(2):
        driver.error, camera = None, start()
        assert camera.read().pixels.any() and camera.arrival_ns
        driver.error = errno.EIO
        assert seconds_until_it_ends(camera, clock) == 10


def test_an_unplugged_camera_is_simply_waited_for(start, driver, clock):
    driver.unplug()
    assert seconds_until_it_ends(start(), clock) is None


def test_outside_a_service_it_never_ends(start, driver, clock, monkeypatch):
    monkeypatch.delenv("NOTIFY_SOCKET")
    driver.error = errno.EIO
    assert seconds_until_it_ends(start(), clock) is None


def test_the_wrong_device_is_no_configuration_error_while_others_may_come(start, driver, clock):
    driver.formats, clock.now = ["MJPG"], 20
    camera = start()
    with pytest.raises(CameraFault, match="MJPG"):
        camera.read()
    clock.now = 200
    with pytest.raises(InputError, match="MJPG"):
        camera.read()


def test_a_pi_5_that_picamera2_took_for_a_pi_4_gets_its_camera(
    write_config, pi_environment, edge_dso, tmp_path
):
    """No /dev/video* here is a Pi 5's ISP, as early in a boot. picamera2 looks under ~ first."""
    settings = tmp_path / "libcamera/src/libcamera/pipeline/rpi/vc4/data/rpi_apps.yaml"
    settings.parent.mkdir(parents=True)
    settings.write_text("target: bcm2835\n")
    doctor = "doctor", "--only", "camera", "--config", write_config()
    environment = pi_environment(board="pi5") | {"HOME": str(tmp_path)}
    assert "ok    camera       imx296" in edge_dso(*doctor, env=environment).stdout
    by_choice = edge_dso(*doctor, env=environment | {"LIBCAMERA_RPI_CONFIG_FILE": str(settings)})
    assert 'libcamera says: Unexpected target reported: expected "pisp"' in by_choice.stdout


def test_the_journal_has_libcameras_reason_once_and_that_for_the_last_crash(
    write_config, pi_environment, start_edge_dso, endpoint, tmp_path
):
    (tmp_path / "libcamera.log").write_text("[0:01] [7] FATAL default ipa.cpp:9 assertion failed\n")
    environment = pi_environment(plugged=False, complaint="Failed to read the sensor's id")
    environment["RUNTIME_DIRECTORY"] = str(tmp_path)
    process = start_edge_dso("run", "--config", write_config(), env=environment)
    with Subscriber(endpoint) as subscriber:
        while subscriber.receive_status(PATIENCE_S)["camera_faults"] < 3:
            pass
    process.send_signal(signal.SIGTERM)
    journal = process.communicate(timeout=PATIENCE_S)[1]
    assert journal.count("Failed to read the sensor's id") == 1
    assert journal.count("libcamera ended the last run: assertion failed") == 1
