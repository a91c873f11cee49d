"""Whatever order devices come in, the service ends up streaming."""

import errno
from types import SimpleNamespace

import pytest

from edge_dso.errors import InputError
from edge_dso.service import fresh_start
from edge_dso.sources.source import CameraFault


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
