"""`edge-dso run --imu` on a recording that has a range finder and a barometer."""

import json
from pathlib import Path

import numpy as np
import pytest
from motions import START_S, record

from edge_dso.sources.simulator import SimulatedBarometer, SimulatedRangeFinder, take_off

SECONDS = 8


def write(path, sensor, unit=1, header=""):
    samples = sensor.readings(take_off, SECONDS)
    columns = START_S + samples["time_ns"] / 1e9, samples["value"] / unit
    np.savetxt(path, np.column_stack(columns), fmt="%.6f", header=header)
    return len(samples)


@pytest.fixture(scope="module")
def climbed(tmp_path_factory):
    return record(tmp_path_factory.mktemp("climbed"), take_off, SECONDS)


@pytest.fixture
def climb(climbed, copy_to_spoil):
    return copy_to_spoil(climbed, "climb")


@pytest.fixture
def run(edge_dso, climb):
    def run(config=""):
        Path("config.yaml").write_text(config)
        files = "--config", "config.yaml", "--trajectory", "poses.txt", "--stats", "stats.json"
        done = edge_dso("run", climb, "--imu", *files)
        assert done.returncode == 0, done.stderr
        return (
            done.stderr,
            json.loads(Path("stats.json").read_text()),
            Path("poses.txt").read_text(),
        )

    return run


def test_both_are_used_if_their_files_are_there(run, climb):
    ranges = write(climb / "range.txt", SimulatedRangeFinder(), 0.01, "seconds range[cm]")
    pressures = write(climb / "baro.txt", SimulatedBarometer())
    said, stats, _ = run()
    for entry, count in ((stats["aids"]["range"], ranges), (stats["aids"]["pressure"], pressures)):
        assert (entry["state"], entry["reason"], entry["last_fault"]) == ("used", "", "")
        assert count - 3 < entry["readings"] <= count and entry["used"] > 0
    assert "{used} of the barometer's {readings}".format(**stats["aids"]["pressure"]) in said


def test_switched_off_or_empty_they_change_nothing(run, climb):
    said, stats, poses = run()
    assert "aids" not in stats and "Readings used" not in said
    write(climb / "range.txt", SimulatedRangeFinder())
    (climb / "baro.txt").touch()
    said, stats, same_poses = run("aids: {range: false}")
    assert "baro.txt holds no readings" in said and "aids" not in stats and same_poses == poses


def test_the_placement_is_the_configs_or_else_the_recordings(run, climb):
    write(climb / "range.txt", SimulatedRangeFinder(position=(0, 0, 0.2), direction=(0.3, 0, 1)))
    unplaced = run()[2]
    (climb / "range-finder.yaml").write_text("position: [0, 0, 0.2]\ndirection: [0.3, 0, 1]")
    placed = run()[2]
    (climb / "range-finder.yaml").write_text("position: [0, 0, 0.2]\ndirection: [-1, 0, 1]")
    assert run("aids: {range_direction: [0.3, 0, 1]}")[2] == placed != unplaced


def test_feet_for_metres_are_named_in_the_stats_and_the_last_line(run, climb):
    write(climb / "range.txt", SimulatedRangeFinder(), 0.3048)
    said, stats, _ = run()
    entry = stats["aids"]["range"]
    assert entry["state"] == "wrong" and entry["ratio"] == pytest.approx(3.28, rel=0.15)
    assert entry["reason"][1:].rstrip(".") in said.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("range.txt", "5000.0 1.5\n5000.1 1.5\n", "stamp both on one clock"),
        ("baro.txt", "100.0 960.1\n100.1 960.2\n", "pressure[hPa]"),
    ],
)
def test_a_bad_file_is_refused_only_with_the_imu(edge_dso, flight, name, text, words):
    (flight / name).write_text(text)
    done = edge_dso("run", flight, "--imu")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert name in done.stderr and words in done.stderr
    assert edge_dso("run", flight).returncode == 0


def test_an_output_never_replaces_an_aids_file(edge_dso, flight):
    (flight / "range.txt").write_text("100 1.5\n")
    done = edge_dso("run", flight, "--trajectory", flight / "range.txt")
    assert "is an input" in done.stderr and (flight / "range.txt").read_text() == "100 1.5\n"
