"""What picamera2 and libcamera settle once in a process, so each test starts a new one."""

import signal

from edge_dso import Subscriber

PATIENCE_S = 120


def test_a_pi_5_that_picamera2_took_for_a_pi_4_gets_its_camera(
    write_config, pi_environment, edge_dso, tmp_path
):
    """No /dev/video* here is a Pi 5's ISP, as early in a boot. picamera2 looks under ~ first."""
    settings = tmp_path / "libcamera/src/libcamera/pipeline/rpi/vc4/data/rpi_apps.yaml"
    settings.parent.mkdir(parents=True)
    settings.write_text("target: bcm2835\n")
    flags = "--config", write_config(), "--seconds", 0.1
    environment = pi_environment(board="pi5") | {"HOME": str(tmp_path)}
    recorded = edge_dso("record", tmp_path / "first", *flags, env=environment)
    assert recorded.returncode == 0, recorded.stderr
    environment["LIBCAMERA_RPI_CONFIG_FILE"] = str(settings)
    by_choice = edge_dso("record", tmp_path / "second", *flags, env=environment)
    assert 'libcamera says: Unexpected target reported: expected "pisp"' in by_choice.stderr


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
