"""The map and the picture that a run leaves."""

import numpy as np
import pytest
from PIL import Image

from edge_dso.camera import Camera, Lens
from edge_dso.odometry.frame import Frame
from edge_dso.odometry.odometry import Odometry
from edge_dso.odometry.pose import Pose, Reason, State
from edge_dso.results import palette
from edge_dso.results.alignment import fit_similarity
from edge_dso.results.plot.overview import choose_overview
from edge_dso.results.point_map import PointMap
from edge_dso.results.report import RunReport

CAMERA = Camera(Lens("pinhole", 64, 48, 50, 50, 31.5, 23.5))
POINT = np.dtype(
    [("position", "f4", 3), ("inverse_depth", "f4"), ("intensity", "f4"), ("id", "u4")]
)


def window(ids, depth=2.0):
    return np.array([((n / 100, n % 7 / 10, depth), 1 / depth, 255, n) for n in ids], POINT)


def fly(report, states):
    for n, state in enumerate(states):
        tracked = state is State.TRACKING
        motion = (n / 10, 0, np.sin(n / 5)), (0, 0, 0, 1), (), (), ()
        pose = Pose(n, n * 10**8, state, Reason.NONE, 80 * tracked, 0, *motion, is_keyframe=tracked)
        frame = Frame(np.full((48, 64), n, np.uint16), pose.time_ns)
        report.add(frame, pose, lambda n=n: window(range(10 * n, 10 * n + 50)))
    report.save()


def read_ply(path):
    header, body = path.read_bytes().split(b"end_header\n")
    vertices = np.frombuffer(body, [("xyz", "<f4", 3), ("rgb", "u1", 3)])
    assert f"element vertex {len(vertices)}\n".encode() in header
    return vertices


def has_colour(path, rgb):
    pixels = np.asarray(Image.open(path).convert("RGB")) @ (1 << 16, 1 << 8, 1)
    return np.count_nonzero(pixels == rgb) > 100


def test_the_map_has_each_point_once_at_its_last_estimate():
    points = PointMap()
    points.add(window([1, 2, 3], depth=1), resets=0)
    points.add(window([2, 4], depth=2), resets=0)
    points.add(window([1, 5], depth=3), resets=0)
    points.add(window([1], depth=4), resets=1)
    points.add(window([6], depth=np.nan), resets=1)
    assert points.points()["position"][:, 2].tolist() == [3, 2, 1, 2, 3, 4]


def test_a_long_runs_map_is_thinned_evenly():
    points = PointMap(most_points=300)
    for start in range(0, 2000, 50):
        points.add(window(range(start, start + 100)), resets=0)
    assert points.points()["key"].tolist() == list(range(0, 2050, 8))


def test_the_ply_holds_the_map(tmp_path):
    fly(RunReport(CAMERA, plot=None, points=tmp_path / "map.ply"), [State.TRACKING] * 3)
    vertices = read_ply(tmp_path / "map.ply")
    np.testing.assert_array_equal(vertices["xyz"], window(range(70))["position"])
    assert (vertices["rgb"] == 255).all()


def test_a_flights_map_lies_on_the_halls_walls(hall_frames, tmp_path):
    flight, frames = hall_frames
    report = RunReport(flight.camera, plot=tmp_path / "run.png", points=tmp_path / "map.ply")
    estimate, truth = [], []
    with Odometry(flight.camera) as odometry:
        for frame in frames:
            pose = odometry.process(frame.pixels, frame.time_ns, frame.exposure_us)
            report.add(frame, pose, odometry.points)
            if pose.tracked:
                estimate.append(pose.position)
                truth.append(flight.truth(frame.time_ns)[:3, 3])
    report.save(flight.truth)
    points = fit_similarity(estimate, truth).apply(read_ply(tmp_path / "map.ply")["xyz"])
    to_walls = np.abs(np.hstack([points - (-6, -3, -6), points - (6, 2, 6)])).min(axis=1)
    assert len(points) > 1000
    assert np.median(to_walls) < 0.1
    assert has_colour(tmp_path / "run.png", palette.PATH)


@pytest.mark.parametrize(
    "states",
    [[], [State.INITIALISING] * 3, [state for state in State for _ in range(9)]],
    ids=["no frames", "never tracked", "every state"],
)
def test_any_run_gets_a_picture_with_a_path_only_if_it_tracked(tmp_path, states):
    plot = tmp_path / "new" / "run.png"
    fly(RunReport(CAMERA, plot=plot, points=None, title="$\\odd{ 飛行 $"), states)
    assert has_colour(plot, palette.PATH) == (State.TRACKING in states)


@pytest.mark.parametrize(("pitch_deg", "turn"), [(0, 0), (0, 5), (20, 2), (90, 0), (90, 5)])
def test_the_overview_looks_down_whichever_way_the_camera_faces(pitch_deg, turn):
    down, level = np.sin(np.radians(pitch_deg)), np.cos(np.radians(pitch_deg))
    poses, position = [], np.zeros(3)
    for heading in np.linspace(0, turn, 50):
        ahead, up = np.array([np.cos(heading), np.sin(heading), 0]), np.array([0, 0, 1])
        right, forward, position = np.cross(ahead, up), level * ahead - down * up, position + ahead
        poses.append(np.column_stack([right, np.cross(forward, right), forward, position]))
    overview = choose_overview(np.array(poses), np.empty((0, 3)))
    np.testing.assert_allclose(overview.up, (0, 0, 1), atol=0.05)
    assert overview.towards_viewer[2] > 0.5


def test_once_poses_are_in_metres_the_map_holds_only_metres(tmp_path):
    report = RunReport(CAMERA, plot=tmp_path / "run.png", points=tmp_path / "map.ply")
    for n, metric in enumerate([False, False, True, True, True, False]):
        motion = (0, 0, n), (0, 0, 0, 1), (), (), ()  # straight up, which leaves no heading
        pose = Pose(n, n, State.TRACKING, Reason.NONE, 80, 0, *motion, None, True, metric, metric)
        frame = Frame(np.zeros((48, 64), np.uint8), n)
        report.add(frame, pose, lambda n=n: window([n], depth=10 + n))
    report.save()
    assert read_ply(tmp_path / "map.ply")["xyz"][:, 2].tolist() == [12, 13, 14]
    assert has_colour(tmp_path / "run.png", palette.PATH)


def test_the_overview_of_a_levelled_world_takes_z_for_up():
    poses = np.array([np.column_stack([np.eye(3), (0, n**2, n)]) for n in range(9)])
    assert choose_overview(poses, np.empty((0, 3)), levelled=True).up.tolist() == [0, 0, 1]
