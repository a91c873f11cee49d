"""`edge-dso eval`, on trajectories whose errors are known by construction."""

import json

import numpy as np
import pytest

from edge_dso.cli.main import main
from edge_dso.errors import InputError
from edge_dso.odometry.pose import Pose, Reason, State
from edge_dso.results.alignment import aligned_rmse, fit_similarity
from edge_dso.results.evaluation import evaluate
from edge_dso.results.ground_truth import load_truth
from edge_dso.results.trajectory import TrajectoryWriter
from edge_dso.results.trajectory_file import read_trajectory

COUNT = 200
TIMES_NS = 1403636579763555584 + 50_000_000 * np.arange(COUNT)


def pose(time_ns, position, rotation_vector, state=State.TRACKING):
    angle = np.linalg.norm(rotation_vector)
    xyzw = (*(np.sinc(angle / 2 / np.pi) / 2 * np.asarray(rotation_vector)), np.cos(angle / 2))
    return Pose(0, int(time_ns), state, Reason.NONE, 90, 0, tuple(position), xyzw, (), (), ())


def matrix(position, rotation_vector):
    return pose(0, position, rotation_vector).T_world_cam


def quaternion_xyzw(T):
    w = np.sqrt(1 + np.trace(T[:3, :3])) / 2
    return [*((T - T.T)[[2, 0, 1], [1, 2, 0]] / (4 * w)), w]


def moved(poses, scale, T):
    scaled = poses.copy()
    scaled[:, :3, 3] *= scale
    return T @ scaled


ANGLES = np.linspace(0, 2 * np.pi, COUNT, endpoint=False)
TRUTH = np.array([matrix((3 * np.cos(a), 3 * np.sin(a), 0), (0.3, np.sin(a), 0.1)) for a in ANGLES])
ESTIMATE = moved(TRUTH, 0.25, matrix((5, -2, 1), (0.2, -0.4, 0.5)))


def write(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines))
    return path


def numerals(values, separator=" "):
    return separator.join(f"{value:.12f}" for value in values)


def tum(poses, times_ns=TIMES_NS):
    return [
        f"{t // 10**9}.{t % 10**9:09d} {numerals([*T[:3, 3], *quaternion_xyzw(T)])}"
        for t, T in zip(times_ns, poses, strict=True)
    ]


def euroc(poses, further_columns=9):
    rows = ([*T[:3, 3], *np.roll(quaternion_xyzw(T), 1), *[0] * further_columns] for T in poses)
    return [f"{t},{numerals(row, ',')}\r" for t, row in zip(TIMES_NS, rows, strict=True)]


@pytest.fixture
def score(tmp_path):
    def score(truth, estimate=None, **options):
        if isinstance(truth, list):
            truth = write(tmp_path / "truth.txt", truth)
        ours = read_trajectory(write(tmp_path / "ours.txt", estimate or tum(ESTIMATE)))
        return evaluate(ours, load_truth(truth), **options)

    return score


def assert_exact(result):
    assert result.scale == pytest.approx(4)
    assert max(result.absolute_m.max, result.relative_m.max, result.relative_deg.max) < 1e-6


def test_the_fit_recovers_any_similarity_and_never_mirrors():
    rng = np.random.default_rng(0)
    for _ in range(50):
        points, T, scale = (
            rng.normal(size=(20, 3)),
            matrix(*rng.normal(size=(2, 3))),
            rng.lognormal(),
        )
        target = scale * points @ T[:3, :3].T + T[:3, 3]
        np.testing.assert_allclose(fit_similarity(points, target).apply(points), target, atol=1e-9)
        assert aligned_rmse(-points, points) > 0.5


def test_written_poses_read_back_to_the_nanosecond(tmp_path):
    poses = [pose(t, (1, -2, n), (0.1, n, 0.3)) for n, t in enumerate([-1, 5, TIMES_NS[0] + 1])]
    with TrajectoryWriter(tmp_path / "poses.txt") as writer:
        for each in (*poses, pose(TIMES_NS[1], (0, 0, 0), (0, 0, 0), State.COASTING)):
            writer.write(each)
        read = read_trajectory(tmp_path / "poses.txt")  # complete, though still open
    assert read.times_ns.tolist() == [each.time_ns for each in poses]
    np.testing.assert_allclose(read.poses, [each.T_world_cam for each in poses], atol=1e-8)


def test_tum_truth_pairs_by_nearest_time(score):
    result = score(["# t x y z qx qy qz qw", *tum(TRUTH, TIMES_NS + 4_000_000)[:150]])
    assert_exact(result)
    assert (result.poses, result.matched, result.delta_poses, result.drift) == (200, 150, 20, None)


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("data.csv", euroc(TRUTH)),
        ("data.csv", euroc(TRUTH, further_columns=0)),
        ("gt.txt", ["# timestamp[ns],tx,ty,tz,qw,qx,qy,qz", *euroc(TRUTH, further_columns=0)]),
    ],
    ids=["euroc", "tum-vi", "header"],
)
def test_euroc_truth_has_w_first(score, tmp_path, name, lines):
    assert_exact(score(write(tmp_path / name, lines)))


def test_a_euroc_folder_moves_the_truth_from_the_body_to_the_camera(score, tmp_path, caplog):
    T_body_cam = matrix((0.1, -0.2, 0.05), (0, 0, 1.2))
    write(tmp_path / "mav0/cam0/sensor.yaml", [f"T_BS: {{data: {T_body_cam.ravel().tolist()}}}"])
    body = euroc(TRUTH @ np.linalg.inv(T_body_cam))
    file = write(tmp_path / "mav0/state_groundtruth_estimate0/data.csv", body)
    assert_exact(score(tmp_path))
    assert not caplog.text
    assert score(file).relative_deg.rmse > 1
    assert "give the recording's folder" in caplog.text


def test_kitti_truth_finds_its_times_or_pairs_by_line(score, tmp_path):
    file = write(tmp_path / "poses/00.txt", [numerals(T[:3].ravel()) for T in TRUTH])
    assert_exact(score(file))
    with pytest.raises(InputError, match="--times"):
        score(file, tum(ESTIMATE)[7:])
    write(tmp_path / "sequences/00/times.txt", [line.split()[0] for line in tum(TRUTH)])
    assert_exact(score(file, tum(ESTIMATE)[7:]))
    assert_exact(score(tmp_path / "sequences/00", tum(ESTIMATE)[7:]))


def test_known_errors_are_measured(score):
    # A zigzag of 1 cm across the circle's plane, which no similarity can absorb.
    wobbly = TRUTH.copy()
    wobbly[:, 2, 3] = 0.01 * (-1) ** np.arange(COUNT)
    result = score(tum(TRUTH), tum(wobbly), delta_poses=1)
    assert result.absolute_m.rmse == pytest.approx(0.01, rel=1e-3)
    assert result.absolute_percent == pytest.approx(1 / (6 * np.pi * 199 / 200), rel=1e-3)
    assert result.relative_m.median == pytest.approx(0.02, rel=1e-3)
    turned = TRUTH.copy()
    turned[1::2] = TRUTH[1::2] @ matrix((0, 0, 0), (0, np.radians(2), 0))
    assert score(tum(TRUTH), tum(turned), delta_poses=1).relative_deg.mean == pytest.approx(2)


def start_and_end():
    truth = tum(TRUTH)
    truth[40:160] = [line.split()[0] + " NaN" * 7 for line in truth[40:160]]
    return truth


def test_mono_vo_drift_is_the_difference_between_the_fits_to_start_and_end(score):
    drifted = TRUTH.copy()
    drifted[100:] = moved(TRUTH[100:], 0.8, matrix((0, 0, 0.4), (0, 0, np.radians(10))))
    drift = score(start_and_end(), tum(drifted)).drift
    assert (drift.scale, drift.rotation_deg, drift.translation_m) == pytest.approx((1.25, 10, 0.5))
    # Each half lies on a circle that the two fits place 10 degrees, 1.25 times and a rise apart.
    chord_squared = 9 * (1 + 1.25**2 - 2.5 * np.cos(np.radians(10)))
    expected = np.sqrt((chord_squared + 0.5**2) * (1 + 0.8**2) / 2)
    assert drift.alignment_error_m == pytest.approx(expected)


@pytest.mark.parametrize(
    ("truth", "cause"),
    [
        ([], "has no poses"),
        (tum(TRUTH, TIMES_NS + 10**11), "one clock"),
        ([*tum(TRUTH), "1403636590.0 1 2"], "line 201: it has 3 values"),
        (["0 1 2 3"], "use the format of TUM"),
        (["0 0 0 0 1 5 6 7"], "not a unit quaternion"),
        ([" ".join("1" * 12)], "no poses"),
        (tum(TRUTH, TIMES_NS // 10**9 * 10**9), "the same time"),
        (tum([TRUTH[0]] * COUNT), "stands still"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_truth_that_cannot_be_used_is_refused(score, truth, cause):
    with pytest.raises(InputError, match=rf"truth\.txt.*{cause}"):
        score(truth)


def test_the_command_prints_a_table_or_json(edge_dso, tmp_path):
    ours = write(tmp_path / "ours.txt", tum(ESTIMATE)[:100])
    write(tmp_path / "groundtruthSync.txt", start_and_end())
    table = edge_dso("eval", ours, tmp_path).stdout
    assert "40 of 100 poses" in table
    assert "alignment error is infinite" in table
    figures = json.loads(edge_dso("eval", ours, tmp_path, "--json", "--delta", 3).stdout)
    assert (figures["scale"], figures["delta_poses"]) == (pytest.approx(4), 3)
    assert figures["drift"]["alignment_error_m"] is None


def test_metric_fits_only_yaw_and_shift(score):
    turned = moved(TRUTH, 1, matrix((5, -2, 1), (0, 0, 2)))
    exact = score(tum(TRUTH), tum(turned), metric=True)
    assert max(exact.absolute_m.max, exact.relative_m.max, exact.in_metres.tilt_deg) < 1e-6
    large = score(tum(TRUTH), tum(moved(turned, 1.02, np.eye(4))), metric=True)
    assert large.absolute_m.rmse == pytest.approx(0.02 * 3) == large.in_metres.rmse_m
    assert large.in_metres.scale_error_percent == pytest.approx(2)
    tipped = tum(moved(turned, 1, matrix((0, 0, 0), (np.radians(1), 0, 0))))
    result = score(tum(TRUTH), tipped, metric=True)
    assert (result.in_metres.tilt_deg, result.in_metres.path_tilt_deg) == pytest.approx((1, 1))
    assert result.absolute_m.max == pytest.approx(3 * np.radians(1), rel=0.01)
    assert score(tum(TRUTH), tipped).absolute_m.max < 1e-6


def test_the_command_says_when_a_trajectory_seems_to_be_in_metres(tmp_path, capsys):
    def said(estimate, *flags):
        ours, truth = (
            write(tmp_path / "a.txt", tum(estimate)),
            write(tmp_path / "b.txt", tum(TRUTH)),
        )
        assert main(["eval", str(ours), str(truth), *flags]) == 0
        return capsys.readouterr().out

    assert "(--metric), the error is 0.0600 m" in said(moved(TRUTH, 1.02, np.eye(4)))
    assert "--metric" not in said(ESTIMATE)
    assert "needs z up in both files" in said(ESTIMATE, "--metric")


def test_a_truth_of_positions_gives_no_relative_error_and_no_tilt(tmp_path, capsys):
    ours = write(tmp_path / "a.txt", tum(ESTIMATE))
    truth = write(tmp_path / "b.txt", [line.rsplit(" ", 4)[0] for line in tum(TRUTH)])
    assert main(["eval", str(ours), str(truth)]) == 0
    assert "the truth has no orientation" in capsys.readouterr().out
    assert main(["eval", str(ours), str(truth), "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["absolute_m"]["max"] < 1e-6
    assert (
        figures["relative_m"] is figures["relative_deg"] is figures["in_metres"]["tilt_deg"] is None
    )
