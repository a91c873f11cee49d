"""A trajectory whose world steps on the way."""

import json
from dataclasses import replace

import numpy as np
import pytest

from edge_dso import InputError, Pose, Reason, State
from edge_dso.results.evaluation import evaluate
from edge_dso.results.trajectory import TrajectoryWriter
from edge_dso.results.trajectory_file import read_trajectory
from edge_dso.rotations import about_z, to_quaternion

POSITIONS = np.random.default_rng(0).normal(0, 0.1, (60, 3)).cumsum(axis=0)


def write(path, worlds, scale=1):
    """Each pose's world is turned, moved and scaled by its number."""
    with TrajectoryWriter(path) as writer:
        for index, (position, world) in enumerate(zip(POSITIONS, worlds, strict=True)):
            turn = about_z(world)
            motion = (
                scale**world * turn @ position + world,
                to_quaternion(about_z(world + index / 50)),
                (),
                (),
                (),
            )
            pose = Pose(index, index * 10**8, State.TRACKING, Reason.NONE, 90, world, *motion)
            writer.write(replace(pose, state=State.LOST, resets=99))
            writer.write(pose)
    return path


@pytest.fixture
def truth(tmp_path):
    return write(tmp_path / "truth.txt", [0] * 60)


def test_one_world_has_no_mark(truth, caplog):
    assert "#" not in truth.read_text() and not caplog.get_records("setup")


def test_each_step_is_a_comment_and_is_said(tmp_path, caplog):
    path = write(tmp_path / "poses.txt", [1] * 20 + [2] * 30 + [4] * 10)
    lines = path.read_text().splitlines()
    assert [at for at, line in enumerate(lines) if line == "# new world"] == [20, 51]
    assert np.loadtxt(path).shape == (60, 8)
    assert "3 separate worlds" in caplog.text and "2.000 s, 5.000 s" in caplog.text


@pytest.mark.parametrize(("flags", "scale"), [(["--metric"], 1), ([], 2)])
def test_eval_fits_each_world_alone(edge_dso, tmp_path, truth, flags, scale):
    path = write(tmp_path / "poses.txt", [0] * 18 + [1] * 2 + [2] * 40, scale)
    score = json.loads(edge_dso("eval", path, truth, "--json", *flags).stdout)
    assert score["absolute_m"]["max"] < 1e-6 and score["relative_m"]["max"] < 1e-6
    assert (score["poses"], score["matched"]) == (60, 58)
    assert score["scale"] == pytest.approx(1 / scale**2)
    assert [(each["start_s"], each["matched"]) for each in score["worlds"]] == [(0, 18), (2, 40)]
    assert "2 separate worlds" in edge_dso("eval", path, truth, *flags).stdout


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_the_marks_survive_another_separator(tmp_path, separator):
    path = write(tmp_path / "poses.txt", worlds := [0] * 20 + [1] * 40)
    path.write_text(path.read_text().replace(" ", separator))
    assert read_trajectory(path).world_numbers.tolist() == worlds


def test_worlds_that_share_their_times_are_not_blamed_on_digits(truth):
    truth.write_text("# new world\n".join([truth.read_text()] * 2))
    with pytest.raises(InputError, match="its worlds overlap in time"):
        read_trajectory(truth)


def test_worlds_too_short_to_fit_are_refused(tmp_path, truth):
    path = write(tmp_path / "poses.txt", [index // 2 for index in range(60)])
    with pytest.raises(InputError, match="no world in"):
        evaluate(read_trajectory(path), read_trajectory(truth))
