"""`edge-dso run --imu`, on a recording and on the ways in which people's files are wrong."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from motions import IMU, START_S, change_readings, degrees_between, later, record

from edge_dso import Imu, Subscriber
from edge_dso.imu import save_imu
from edge_dso.imu.imu import NOISE_KEYS
from edge_dso.sources.simulator import take_off


def run(edge_dso, *arguments):
    done = edge_dso("run", *arguments, "--trajectory", "poses.txt", "--stats", "stats.json")
    assert done.returncode == 0, done.stderr
    return done.stderr, json.loads(Path("stats.json").read_text())


def refusal(edge_dso, *arguments):
    done = edge_dso("run", *arguments, "--imu")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    return done.stderr


def test_the_trajectory_is_in_metres_and_the_stats_say_how_surely(edge_dso, flight):
    change_readings(flight, later(0.02))
    said, stats = run(edge_dso, flight, "--imu", "--points", "map.ply")
    assert 40 < len(np.loadtxt("poses.txt")) == stats["metric"] < stats["tracked"]
    assert f"{stats['metric']} poses are in metres" in said and stats["scale"] == "metric"
    imu = stats["imu"]
    assert (imu["state"], imu["reason"], imu["rejected"]) == ("ready", "", 0)
    assert 0 < imu["scale_deviation_percent"] < 5
    assert imu["time_offset_ms"] == pytest.approx(20, abs=2)
    assert imu["gyro_bias"] == pytest.approx([0.004, -0.007, 0.005], abs=0.002)
    score = json.loads(edge_dso("eval", "poses.txt", flight, "--metric", "--json").stdout)
    assert score["absolute_m"]["rmse"] < 0.04 and score["in_metres"]["tilt_deg"] < 1.5
    assert b"metres, z up" in Path("map.ply").read_bytes()


def test_without_the_flag_the_imus_files_are_not_read(edge_dso, flight):
    said, stats = run(edge_dso, flight)
    poses = Path("poses.txt").read_bytes()
    assert "arbitrary" in said and "imu" not in stats and stats["metric"] == 0
    for name in ("imu.txt", "imu.yaml", "camchain-imucam.yaml"):
        (flight / name).write_text("{ broken")
    assert run(edge_dso, flight)[0].count("\n") == 1
    assert Path("poses.txt").read_bytes() == poses


def test_noise_of_zero_is_warned_of_and_the_climb_is_measured(edge_dso, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = record(tmp_path / "climb", take_off, 4)
    figures = zip(NOISE_KEYS, ("0", "0.0", "1e-8", "1.0e-08"), strict=True)
    (folder / "imu.yaml").write_text("".join(f"{key}: {value}\n" for key, value in figures))
    said, _ = run(edge_dso, folder, "--imu")
    assert all(key in said for key in NOISE_KEYS) and "a flight controller's is assumed" in said
    poses, truth = np.loadtxt("poses.txt"), np.loadtxt(folder / "groundtruth.txt")
    assert poses[0, 0] < START_S + 1
    assert poses[-1, 3] - poses[0, 3] == pytest.approx(truth[-1, 3] - truth[0, 3], rel=0.1)


@pytest.mark.parametrize(
    ("T_cam_imu", "cause"),
    [(np.eye(4), "the identity"), (np.linalg.inv(IMU.T_cam_imu), "inverted")],
)
def test_a_wrong_mounting_is_refused_with_the_right_rotation(edge_dso, flight, T_cam_imu, cause):
    save_imu(Imu(T_cam_imu), flight)
    said = refusal(edge_dso, flight, "--trajectory", "poses.txt")
    assert cause in said and "camchain-imucam.yaml" in said
    assert degrees_between(np.array(json.loads(re.search(r"\[\[.*]]", said)[0])), IMU.T_cam_imu) < 1
    assert Path("poses.txt").read_text() == ""


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda table: table / [1, 1, 1, 1, 9.81, 9.81, 9.81], "reads in g"),
        (lambda table: table * [1, 57.3, 57.3, 57.3, 1, 1, 1], "degrees a second"),
        (lambda table: table[:, [0, 4, 5, 6, 1, 2, 3]], "columns are swapped"),
        (lambda table: table * [1, 1, -1, 1, 1, -1, 1], "y axis is mirrored"),
        (lambda table: table * [1, 1, 1, 1, 2, 2, 2], r"accelerometer reads (19|2\d).*wrong range"),
        (lambda table: table * [1, 0, 0, 0, 1, 1, 1], "the gyro reads only zeros"),
        (lambda table: table[::20], r"0\.1 s apart"),
        (later(1.7e9), r"from 1700000099\.\d+ s to 1700000105\.\d+ s.* at 100\.000 s"),
        (later(-100), r"from -0\.\d+ s to 5\.\d+ s.* at 100\.000 s"),
    ],
)
def test_wrong_readings_are_refused_with_the_cause(edge_dso, flight, change, cause):
    change_readings(flight, change)
    assert re.search(rf"imu\.txt: .*{cause}", refusal(edge_dso, flight))


@pytest.mark.parametrize(
    ("name", "remedy"), [("imu.txt", "no IMU readings"), ("camchain-imucam.yaml", "calibrate")]
)
def test_a_missing_file_is_named_and_costs_no_output(edge_dso, flight, name, remedy):
    (flight / name).unlink()
    Path("kept.txt").write_text("an earlier run")
    said = refusal(edge_dso, flight, "--trajectory", "kept.txt")
    assert name in said and remedy in said
    assert Path("kept.txt").read_text() == "an earlier run"


def test_an_offset_that_the_estimator_searches_for_is_named_and_not_refused(edge_dso, flight):
    change_readings(flight, later(0.2))
    said, _ = run(edge_dso, flight, "--imu")
    named = re.search(r"timeshift_cam_imu: ([\d.]+)|offset \+([\d.]+) ms", said)
    assert float(named[1] or float(named[2]) / 1000) == pytest.approx(0.2, abs=0.005)


def test_a_log_that_leaves_frames_without_readings_is_mentioned(edge_dso, flight):
    def cut(table):
        seconds = table[:, 0] - START_S
        return table[((seconds > 1) & (seconds < 2)) | ((seconds > 3) & (seconds < 4))]

    change_readings(flight, cut)
    holes = r"begins 1\.0 s after .* gap from 10[12]\.\d+ s to 103\.\d+ s, and ends (0\.9|1\.0) s"
    assert re.search(rf"imu\.txt: .*{holes}", run(edge_dso, flight, "--imu")[0])


def test_two_files_at_two_rates_give_metres(edge_dso, flight):
    table = np.loadtxt(flight / "imu.txt")
    (flight / "imu.txt").unlink()
    np.savetxt(flight / "gyro.csv", table[:, :4], "%.6f", ",")
    assert "without the accelerometer" in refusal(edge_dso, flight)
    accel = table[: len(table) // 2 * 2, [0, 4, 5, 6]].reshape(-1, 2, 4).mean(axis=1)
    np.savetxt(flight / "accel.csv", accel, "%.6f", ",")
    assert "is an input" in refusal(edge_dso, flight, "--trajectory", flight / "accel.csv")
    assert run(edge_dso, flight, "--imu")[1]["metric"] > 40
    score = json.loads(edge_dso("eval", "poses.txt", flight, "--metric", "--json").stdout)
    assert score["absolute_m"]["rmse"] < 0.04


def test_the_readings_are_never_written_over(edge_dso, flight):
    assert "is an input" in refusal(edge_dso, flight, "--trajectory", flight / "imu.txt")


def test_the_mounting_beside_the_named_calibration_outranks_the_recordings(edge_dso, flight):
    save_imu(replace(IMU, time_offset_s=0.3), "calibration")
    shutil.copy(flight / "camera.txt", "calibration")
    save_imu(Imu(np.eye(4)), flight)
    change_readings(flight, later(0.3))
    _, stats = run(edge_dso, flight, "--imu", "--camera", "calibration/camera.txt")
    assert stats["imu"]["time_offset_ms"] == pytest.approx(300, abs=2)


def test_an_overloaded_run_drops_frames_and_no_readings_and_reports_its_latency(edge_dso, flight):
    _, stats = run(edge_dso, flight, "--imu", "--speed", 1e5)
    # The newest frame wins, so no pose waits for a queue of older frames.
    assert stats["frames"] + stats["dropped"] == 100 and stats["dropped"] > 90
    assert stats["imu"]["readings"] > 0.99 * 5 * 200
    assert 0 < stats["latency_ms"]["p50"] <= stats["latency_ms"]["max"]


def test_the_status_says_what_metres_wait_for(start_edge_dso, flight, endpoint):
    (flight / "times.txt").write_text("".join(f"{n:05d} {START_S + 600 * n}\n" for n in range(100)))
    with Subscriber(endpoint) as subscriber:
        subscriber.receive_status(timeout_s=0)
        start_edge_dso("run", flight, "--imu", "--realtime", "--publish", endpoint)
        while not (status := subscriber.receive_status(timeout_s=120))["imu"].get("readings"):
            pass
    assert status["scale"] == "arbitrary" and status["imu"]["state"].startswith("needs_")
    assert status["imu"]["reason"].startswith("waiting for")


def test_a_run_without_poses_gives_the_estimators_reason(edge_dso, flight):
    (flight / "images").unlink()
    (flight / "images").mkdir()
    for index in range(100):
        (flight / "images" / f"{index:05d}.pgm").write_bytes(b"P5 320 240 255\n" + bytes(76800))
    said, stats = run(edge_dso, flight)
    assert "too dark" in said and "must move" not in said
    assert next(iter(stats["untracked"])) == "no_texture"
