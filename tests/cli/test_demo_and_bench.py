import json
import re

import pytest
from PIL import Image

from edge_dso.cli import bench


def test_the_demo_tracks_its_lap_and_draws_it(edge_dso, tmp_path):
    done = edge_dso("demo", "--plot", tmp_path / "demo.png")
    assert (done.returncode, done.stderr) == (0, "")
    received, tracked = re.search(r"(\d+) of 200 poses over ZeroMQ, (\d+) of", done.stdout).groups()
    assert int(received) >= int(tracked) > 180
    assert 0 < float(re.search(r"\(([\d.]+)% of the path", done.stdout)[1]) < 0.5
    assert "frames a second" in done.stdout and "cannot see metres" in done.stdout
    with Image.open(tmp_path / "demo.png") as picture:
        assert picture.width > 600


def test_the_demo_with_an_imu_shows_metres(edge_dso):
    done = edge_dso("demo", "--imu")
    assert (done.returncode, done.stderr) == (0, "")
    assert int(re.search(r"(\d+) of them in metres", done.stdout)[1]) > 170
    climb, true_climb = map(
        float, re.search(r"([\d.]+) m; in truth ([\d.]+)", done.stdout).groups()
    )
    assert true_climb > 2 and climb == pytest.approx(true_climb, rel=0.05)
    assert 0 < float(re.search(r"\(([\d.]+)% of the path", done.stdout)[1]) < 2


def test_bench_measures_what_it_is_asked_to(edge_dso):
    done = edge_dso("bench", "--json", "--frames", 30, "--scalar", "--threads", 2)
    assert done.returncode == 0, done.stderr
    figures = json.loads(done.stdout)
    assert (figures["simd"], figures["threads"], figures["frames"]) == ("scalar", 2, 30)
    assert figures["max_fps"] == pytest.approx(1000 / figures["cpu_ms_per_frame"], abs=0.1)
    assert list(figures["input_ms"]) == ["grey_640x480", "packed_1456x1088", "16_bit_1456x1088"]
    assert min(figures["input_ms"].values()) > 0
    assert figures["with_imu"]["cpu_ms_per_frame"] > 0
    assert figures["with_imu"]["core_mb"] > figures["core_mb"]
    for key in ("input_with_response_ms", "input_copy_ms"):
        assert list(figures[key]) == list(figures["input_ms"]) and min(figures[key].values()) > 0
    for run in (figures, figures["with_imu"]):
        slowest, frame = run["slowest_stage_ms"], run["tracking_thread_ms"]
        assert run["stage_ms"]["rectify"] <= slowest["tracker"]["rectify"] <= frame["max"]
        assert run["stage_ms"]["depth_search"] <= slowest["mapper"]["depth_search"]
        assert "rectify" not in slowest["mapper"]
        assert run["slowest_over_median"] == pytest.approx(frame["max"] / frame["p50"], abs=0.01)
    table = bench.as_table(figures)
    assert re.search(rf"\n  p99 +{figures['latency_ms']['p99']:.3f} +[\d.]+\n", table)
    assert "SIMD scalar" in table and "depth search" in table and "packed 1456x1088" in table
