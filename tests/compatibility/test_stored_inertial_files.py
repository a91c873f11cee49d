"""What b5c1492 stored and sent must mean the same for ever. Never rewrite stored/inertial/.

Its recorder wrote the recording, with the mounting, the noise and the readings. Its own writers
gave the gain table, the trajectory and the pose message.
"""

import json
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from edge_dso import Reason, State, load_camera, load_imu
from edge_dso.config import config_keys, load_config
from edge_dso.imu import save_imu
from edge_dso.imu.readings_file import read_readings
from edge_dso.results.trajectory_file import read_trajectory
from edge_dso.sources.gain import load_gain, write_gain
from edge_dso.sources.recording import open_recording
from edge_dso.sources.recording.recorder import Recorder
from edge_dso.stream import wire

STORED = Path(__file__).with_name("stored") / "inertial"
RECORDING = STORED / "recording"
FIRST_NS = 1403638538577829376
FRAMES_NS = [FIRST_NS + 33333333 * index for index in range(3)]
T_CAM_IMU = [[0, 1, 0, 0.01], [0, 0, 1, -0.03], [1, 0, 0, -0.08], [0, 0, 0, 1]]


def test_the_stored_mounting_and_noise_load():
    imu = load_imu(RECORDING)
    np.testing.assert_allclose(imu.T_cam_imu, T_CAM_IMU, atol=1e-12)
    assert imu.time_offset_s == 0.004
    assert (imu.gyroscope_noise_density, imu.accelerometer_noise_density) == (2e-4, 3e-3)
    assert (imu.gyroscope_random_walk, imu.accelerometer_random_walk) == (4e-5, 5e-4)


def test_a_mounting_and_its_noise_are_still_written_as_they_were(tmp_path):
    save_imu(load_imu(RECORDING), tmp_path, load_camera(RECORDING).lens)
    for name in ("camchain-imucam.yaml", "imu.yaml"):
        assert (tmp_path / name).read_bytes() == (RECORDING / name).read_bytes()


def test_the_stored_readings_load():
    readings, count = read_readings(RECORDING / "imu.txt"), np.arange(20)
    assert readings["time_ns"].tolist() == (FIRST_NS + 5_000_000 * (count - 3)).tolist()
    np.testing.assert_allclose(readings["gyro"], np.outer(count, (0.001, -0.002, 0.003)))
    accel = np.outer(count, (0.01, 0.02, -0.005)) + np.array([0.25, -0.5, -9.75])
    np.testing.assert_allclose(readings["accel"], accel)


def test_readings_are_still_written_as_they_were(tmp_path):
    with closing(Recorder(tmp_path, None)) as recorder:
        recorder.add_readings(read_readings(RECORDING / "imu.txt"))
    assert (tmp_path / "imu.txt").read_bytes() == (RECORDING / "imu.txt").read_bytes()


def test_run_plays_the_stored_recording_and_its_stats_keep_their_keys(edge_dso, tmp_path):
    assert [frame.time_ns for frame in open_recording(RECORDING)] == FRAMES_NS
    done = edge_dso("run", RECORDING, "--imu", "--stats", tmp_path / "stats.json")
    assert done.returncode == 0, done.stderr
    stats = json.loads((tmp_path / "stats.json").read_text())
    keys = "metric untracked scale slowest_stage_ms tracking_thread_ms slowest_over_median"
    assert stats["frames"] == 3 and stats.keys() >= set(keys.split())
    keys = "repeat reason corrections focal_ratio centre_shift radial corner_gain black_lift"
    assert stats["calibration"].keys() >= set(keys.split())
    keys = (
        "state reason at_rest scale_deviation_percent gyro_bias accel_bias time_offset_ms "
        "time_offset_deviation_ms mounting_change_deg mounting_deviation_deg vibration readings "
        "rejected gaps clipped"
    )
    assert stats["imu"]["readings"] == 20 and stats["imu"].keys() >= set(keys.split())


def test_the_stored_gain_table_loads_and_is_still_written_as_it_was(tmp_path):
    table = load_gain(STORED)
    assert (table.span, table.factors) == ((16, 248), {16: 1, 32: 1.9375, 128: 7.5})
    write_gain(tmp_path / "gain.txt", table)
    assert (tmp_path / "gain.txt").read_bytes() == (STORED / "gain.txt").read_bytes()


def test_the_stored_config_keeps_its_meaning():
    config = load_config(STORED / "config.yaml")
    autopilot = config.autopilot
    assert (autopilot.address, autopilot.system_id) == ("/dev/serial0,921600", 7)
    assert (autopilot.frame, autopilot.origin) == ("ned", (47.397742, 8.545594, 488.5))
    assert (config.calibration, config.imu.endpoint) == (RECORDING, "ipc:///run/imu/readings")


def test_no_key_of_the_config_is_gone():
    released = {
        "camera": "driver width height fps binning exposure_us gain max_exposure_us max_gain index "
        "device pixel_format linear black_level shift exposure_unit_us gain_unit gain_unit_db "
        "control_delay",
        "odometry": "preset threads",
        "publish": "endpoint points",
        "autopilot": "address system_id frame origin",
        "imu": "endpoint",
    }
    keys = {f"{section}.{name}" for section, names in released.items() for name in names.split()}
    assert set(config_keys()) >= keys | {"calibration", "record"}


def test_the_stored_trajectory_loads():
    trajectory = read_trajectory(STORED / "trajectory.txt")
    assert trajectory.times_ns.tolist() == FRAMES_NS
    assert trajectory.positions.tolist() == [[0, 0, 1.5], [0.25, -0.5, 1.5], [0.5, -1, 1.5]]
    assert trajectory.poses[2, 0, :3] == pytest.approx([0.64, 0.6, 0.48])


def test_the_stored_pose_in_metres():
    message = (STORED / "pose.message").read_bytes()
    pose = wire.decode_pose(message)
    assert (pose.state, pose.reason) == (State.COASTING, Reason.NO_TEXTURE)
    assert (pose.metric, pose.levelled, pose.is_keyframe) == (True, True, False)
    assert (pose.time_ns, pose.position, pose.linear_velocity) == (FIRST_NS, (1, -2, 3), (4, 5, 6))
    assert wire.encode_pose(pose, 0xCAFE0001, 123456789).startswith(message)


def test_the_stored_imu_message():
    readings = wire.decode_imu((STORED / "imu.message").read_bytes())
    assert readings["time_ns"].tolist() == [FIRST_NS, FIRST_NS + 5_000_000]
    assert readings["gyro"].tolist() == [[0.1, 0.2, 0.3], [1.1, 0.2, 0.3]]
    assert readings["accel"].tolist() == [[0.4, 0.5, -9.75]] * 2
