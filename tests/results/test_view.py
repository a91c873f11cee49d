"""`edge-dso view`, on a real publisher's stream."""

import itertools
import os
import time
from collections import defaultdict

import numpy as np
import pytest

from edge_dso.odometry.pose import Pose, Reason, State
from edge_dso.results.viewer import Viewer
from edge_dso.stream.publisher import Publisher

POINT = np.dtype([("position", "<f4", 3), ("intensity", "<f4"), ("id", "<u4")])


@pytest.fixture(autouse=True)
def needs_rerun(need):
    need(module="rerun")


def publish_until_exit(process, endpoint):
    publisher = Publisher(endpoint)
    deadline = time.monotonic() + 300
    for n in itertools.takewhile(lambda _: process.poll() is None, itertools.count()):
        assert time.monotonic() < deadline
        motion = (n / 100, 2, 3), (0, 0, 0, 1), (0, 0, 0), (0, 0, 0), (0,) * 36
        pose = Pose(n, n * 10**7, State.TRACKING, Reason.NONE, 77, 0, *motion)
        publisher.send_pose(pose)
        publisher.send_points(pose, np.array([((4, 5, 6), 255, n)], POINT))
        publisher.send_status({"fps": 30.5, "dropped": 0, "latency_ms": {"p99": None}})
        time.sleep(0.02)
    publisher.close()


def read_rrd(path):
    """The values that were logged, by entity and component."""
    from rerun.chunk import RrdReader

    logged = defaultdict(list)
    for chunk in RrdReader(path).stream():
        batch = chunk.to_record_batch()
        for name in batch.schema.names:
            if ":" in name:
                values = batch[name].flatten().to_pylist()
                logged[chunk.entity_path, name.rpartition(":")[2]] += values
    return logged


def test_save_writes_the_path_the_points_and_the_health(start_edge_dso, endpoint, tmp_path):
    view = start_edge_dso("view", endpoint, "--save", tmp_path / "a.rrd", "--count", 100)
    publish_until_exit(view, endpoint)
    assert view.returncode == 0, view.stderr.read()
    logged = read_rrd(tmp_path / "a.rrd")
    assert logged["/health/quality", "scalars"] == [77] * 100
    positions = np.array(logged["/run1/camera", "translation"])
    np.testing.assert_allclose(
        np.diff(np.sort(positions, axis=0), axis=0), [(0.01, 0, 0)] * 99, atol=1e-4
    )
    assert len(logged["/run1/path", "strips"]) == 99
    assert (
        logged["/run1/window", "positions"][0] == logged["/run1/map", "positions"][0] == [4, 5, 6]
    )
    assert logged["/rates/frames_a_second", "scalars"][0] == 30.5
    assert logged["/log", "text"] == ["tracking"]


def test_poses_in_metres_get_a_world_of_their_own_with_z_up(tmp_path):
    import rerun

    with Viewer(tmp_path / "a.rrd") as viewer:
        for n, state in enumerate([State.TRACKING] * 4 + [State.COASTING]):
            motion = (n, 0, 0), (0, 0, 0, 1), (), (), ()
            viewer.show_pose(
                Pose(n, n, state, Reason.NONE, 9, 0, *motion, metric=n > 1, stream_id=7)
            )
            viewer.show_status({"imu": {"reason": "waiting" * (n < 2)}})
    logged = read_rrd(tmp_path / "a.rrd")
    assert [len(logged[f"/run{n}/camera", "translation"]) for n in (1, 2)] == [2, 3]
    assert logged["/run2", "xyz"][0][2] == rerun.components.ViewCoordinates.ViewDir.Up.value
    assert logged["/log", "text"].count("IMU: waiting") == 1


def test_without_a_display_it_suggests_save(edge_dso, endpoint):
    headless = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    done = edge_dso("view", endpoint, env=headless)
    assert done.returncode == 2
    assert "--save" in done.stderr
