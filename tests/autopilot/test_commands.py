"""`run`, `record` and `doctor` with an autopilot, in real time."""

import json
import time
from contextlib import closing

import numpy as np
import pytest
import yaml
from stand_in_autopilot import ACCEL, Autopilot, InRealTime, SerialWire, UdpWire, mavlink

from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.camera import save_camera
from edge_dso.config import Config, OdometryConfig, PublishConfig
from edge_dso.errors import InputError
from edge_dso.imu import load_imu, save_imu
from edge_dso.imu.readings_file import read_readings
from edge_dso.odometry.frame import Frame
from edge_dso.pipeline import live, record
from edge_dso.pipeline.outputs import Outputs
from edge_dso.pipeline.stop import StopRequest
from edge_dso.service.doctor import autopilot as doctor
from edge_dso.sources.recording import open_recording
from edge_dso.sources.recording.recorder import Recorder
from edge_dso.sources.simulator import (
    SimulatedFlight,
    SimulatedImu,
    Simulator,
    circuit,
    flight_controller,
    pinhole_camera,
    take_off,
)

CAMERA, IMU = pinhole_camera(320, 240), flight_controller()
ARDUPILOT = {
    "VISO_TYPE": 1,
    "AHRS_EKF_TYPE": 3,
    "VISO_SCALE": 1.0,
    **{f"EK3_SRC1_{name}": 6 for name in ("POSXY", "VELXY", "POSZ", "VELZ", "YAW")},
    **{f"VISO_POS_{axis}": 0.0 for axis in "XYZ"},
    **dict.fromkeys(["GPS1_TYPE", "COMPASS_USE", "COMPASS_USE2", "COMPASS_USE3"], 0),
}


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    """Five seconds of a take-off, recorded as the service records."""
    folder = tmp_path_factory.mktemp("flights") / "take-off"
    with closing(Recorder(folder, CAMERA, IMU)) as recorder:
        readings = SimulatedImu().readings(take_off, 5)
        recorder.add_readings(readings[readings["time_ns"] >= 0])
        frames = SimulatedFlight(Simulator(CAMERA, noise=1), take_off, frames=100, fps=20)
        for number, frame in enumerate(iter(frames.read, None)):
            while recorder.written < number - 10:
                time.sleep(0.01)
            recorder.add(frame)
    return folder


def test_a_recording_gives_a_plain_client_the_bodys_motion_in_metres(flight, start_edge_dso):
    with closing(wire := UdpWire()):
        process = start_edge_dso(
            "run", flight, "--autopilot", wire.address, "--threads", 1, "--speed", 0.5
        )
        client, messages = mavlink.MAVLink(None), []
        while process.poll() is None:
            messages += client.parse_buffer(wire.read()) or []
            time.sleep(0.02)
    assert process.returncode == 0 and "poses went to" in process.stderr.read()
    poses = [message for message in messages if message.get_type() == "ODOMETRY"]

    def body(seconds):
        return np.linalg.inv(take_off(0) @ IMU.T_cam_imu) @ take_off(seconds) @ IMU.T_cam_imu

    # How well the estimator does is tested with it. A wrong frame would be metres off.
    level = (take_off(0) @ IMU.T_cam_imu)[[2, 0, 1], :3]
    assert len(poses) > 20
    for m in poses:
        now, soon = body(m.time_usec / 1e6), body(m.time_usec / 1e6 + 1e-3)
        assert np.linalg.norm([m.x, m.y, m.z] - level @ now[:3, 3]) < 0.5
        velocity = now[:3, :3].T @ (soon - now)[:3, 3] / 1e-3
        assert np.linalg.norm([m.vx, m.vy, m.vz] - velocity) < 0.6


def test_a_config_alone_never_sends_a_recording_to_the_vehicle(flight, edge_dso, tmp_path):
    with closing(wire := UdpWire()):
        (tmp_path / "c.yaml").write_text(yaml.safe_dump({"autopilot": {"address": wire.address}}))
        assert edge_dso("run", flight, "--imu", "--config", tmp_path / "c.yaml").returncode == 0
        assert wire.read() == b""


def test_a_missing_link_stalls_no_frame_and_is_named(flight, start_edge_dso, tmp_path):
    flags = "--autopilot", tmp_path / "tty", "--speed", 5, "--stats", tmp_path / "stats"
    process = start_edge_dso("run", flight, *flags)
    assert "0 poses went" in process.communicate(timeout=120)[1] and process.returncode == 0
    stats = json.loads((tmp_path / "stats").read_text())
    assert stats["frames"] + stats["dropped"] == 100
    assert stats["autopilot"]["state"] == "missing" and "not exist" in stats["autopilot"]["reason"]


def test_a_bad_address_is_refused_before_anything_starts(flight, edge_dso):
    result = edge_dso("run", flight, "--autopilot", "14550")
    assert result.returncode == 2 and "udpout:HOST:PORT" in result.stderr


class StandingCamera:
    """Gives 30 frames a second, and asks to stop when `is_done` or after a minute."""

    linear, dropped, arrival_ns = True, 0, 0

    def __init__(self, stop, is_done):
        self._stop, self._is_done, self._end = stop, is_done, time.monotonic() + 60
        self._light = 200 * Simulator(CAMERA).radiance(circuit(0))
        self._random = np.random.default_rng(0)

    def read(self):
        time.sleep(1 / 30)
        self._stop.requested = self._is_done() or time.monotonic() > self._end
        self.arrival_ns = time.monotonic_ns()
        pixels = self._light + self._random.integers(0, 3, self._light.shape, np.uint8)
        return Frame(pixels.astype(np.uint8), self.arrival_ns - 10**7, 5000)

    def close(self):
        pass


@pytest.fixture
def configure(tmp_path, endpoint):
    def configure(address, mounted=True, **sections):
        save_camera(CAMERA, tmp_path / "calibration")
        if mounted:
            save_imu(IMU, tmp_path / "calibration")
        return Config(
            calibration=tmp_path / "calibration",
            odometry=OdometryConfig(threads=1),
            publish=PublishConfig(endpoint),
            autopilot=AutopilotConfig(address),
            **sections,
        )

    return configure


def test_a_standing_vehicle_gets_poses_over_one_cable_and_its_recording_has_the_imu(
    configure, monkeypatch, tmp_path
):
    autopilot, stop = Autopilot(SerialWire(tmp_path / "tty"), "PX4"), StopRequest()
    autopilot.attitude, autopilot.position = (0, 0, 1), (3, 4, -5)
    camera = StandingCamera(stop, lambda: len(autopilot.of_type("ODOMETRY")) > 5)
    monkeypatch.setattr(live, "open_camera", lambda *_, **__: camera)
    with InRealTime(autopilot):
        stats = live.fly(configure(autopilot.wire.address), Outputs(), stop, tmp_path / "out")
    last = autopilot.of_type("ODOMETRY")[-1]
    assert (last.x, last.y, last.z) == pytest.approx((3, 4, -5), abs=0.05)
    assert stats["autopilot"]["kind"] == "PX4"
    assert len(read_readings(tmp_path / "out/imu.txt")) >= stats["imu"]["readings"] > 50
    assert load_imu(tmp_path / "out").T_cam_imu == pytest.approx(IMU.T_cam_imu)


def test_a_live_imu_needs_a_source_and_a_mounting(configure):
    for address, words in [(None, "no IMU is configured"), ("/dev/null", "calibrate mounting")]:
        with pytest.raises(InputError, match=words):
            live.fly(
                configure(address, mounted=False), Outputs(), StopRequest(), None, with_imu=True
            )


def test_record_keeps_the_imu_before_any_mounting_is_known(configure, monkeypatch, tmp_path):
    stop, out = StopRequest(), tmp_path / "out"
    camera = StandingCamera(stop, (out / "images/0000015.pgm").exists)
    monkeypatch.setattr(record, "open_camera", lambda *_, **__: camera)
    monkeypatch.setattr(record, "_IMU_WAIT_S", 60)
    with InRealTime(Autopilot(UdpWire())) as autopilot:
        record.record(configure(autopilot.wire.address, mounted=False), out, None, stop)
    readings, frames = read_readings(out / "imu.txt"), list(open_recording(out))
    assert readings["time_ns"][0] < frames[0].time_ns < frames[5].time_ns < readings["time_ns"][-1]
    assert readings["accel"][-1] == pytest.approx(ACCEL) and not autopilot.of_type("ODOMETRY")


def examine(config):
    checks = doctor.checks(config, service_runs=False)
    return {
        name: [f"{finding.verdict.value} {finding.words}" for finding in check()]
        for name, check in checks.items()
    }


def test_doctor_passes_a_vehicle_that_is_set_up_and_writes_nothing(configure, tmp_path):
    with InRealTime(Autopilot(SerialWire(tmp_path / "tty"))) as autopilot:
        autopilot.parameters = ARDUPILOT
        found = examine(configure(autopilot.wire.address))
    assert "ArduPilot, system 7" in found.pop("autopilot")[0] and " Hz" in found.pop("imu")[0]
    assert [lines[0][:3] for lines in found.values()] == ["ok "] * 4, found
    assert {m.get_type() for m in autopilot.heard} <= {
        "HEARTBEAT",
        "TIMESYNC",
        "COMMAND_LONG",
        "PARAM_REQUEST_READ",
    }


def test_doctor_lists_what_to_change_on_px4(configure, tmp_path):
    with InRealTime(Autopilot(SerialWire(tmp_path / "tty", 115200), "PX4")) as autopilot:
        autopilot.parameters = {"EKF2_EV_CTRL": 4, "EKF2_HGT_REF": 3, "EKF2_EV_POS_X": 0.25}
        found = examine(configure(autopilot.wire.address, mounted=False))
    assert found["baud"][0].startswith("FAIL") and found["mounting"][0].startswith("FAIL")
    assert [line.partition(" (")[0] for line in found["parameters"][:-1]] == [
        "FAIL set EKF2_EV_CTRL to 15, from 4",
        "FAIL set EKF2_EV_POS_X to 0, from 0.25",
    ]


def test_doctor_fails_a_missing_link_and_asks_nothing_of_a_camera_alone(configure, tmp_path):
    assert "FAIL" in examine(configure(str(tmp_path / "tty")))["autopilot"][0]
    assert not any(examine(Config()).values())
