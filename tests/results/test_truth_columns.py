"""The same poses, in the columns of other tools."""

import numpy as np
import pytest

from edge_dso.errors import InputError
from edge_dso.results.ground_truth import load_truth
from edge_dso.results.trajectory_file import read_trajectory

COUNT = 20
TIMES_NS = 1403636579763555584 + 50_000_000 * np.arange(COUNT)
RNG = np.random.default_rng(0)
POSITIONS = np.cumsum(RNG.normal(0, 0.02, (COUNT, 3)), axis=0)
XYZW = RNG.normal(0, 0.1, (COUNT, 4)) + np.array([0, 0, 0, 1])
XYZW /= np.linalg.norm(XYZW, axis=1, keepdims=True)
TUM = "{s} {p} {q} {w}"


@pytest.fixture
def read(tmp_path):
    def read(header, form, name="truth.txt", matrices=None):
        rows = []
        for n, (t, p, q) in enumerate(zip(TIMES_NS, POSITIONS, XYZW, strict=True)):
            matrix = [] if matrices is None else matrices[n].ravel()
            vectors = {"p": p, "mm": 1000 * p, "q": q[:3], "w": q[3:], "T": matrix}
            values = {key: " ".join(f"{v:.10f}" for v in each) for key, each in vectors.items()}
            times = {"ns": t, "sec": t // 10**9, "nsec": t % 10**9}
            rows.append(form.format(n=n, s=f"{t // 10**9}.{t % 10**9:09d}", **times, **values))
        text = "\n".join(rows).replace(" ", "," if "," in header or "csv" in name else " ")
        (tmp_path / name).write_text(f"{header}\n{text}\n")
        return read_trajectory(tmp_path / name)

    return read


def names(prefix, axes):
    return ",".join(prefix + axis for axis in axes)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("timestamp,qx,qy,qz,qw,tx,ty,tz", "{s} {q} {w} {p}"),
        (f"time,{names('position_', 'xyz')},{names('orientation_', 'wxyz')}", "{s} {p} {w} {q}"),
        (f"Time,{names('Rot', 'WXYZ')},{names('Pos', 'XYZ')}", "{s} {w} {q} {p}"),
        ("t x y z w x y z", "{s} {p} {w} {q}"),
        ("t x y z x y z w", TUM),
        ("t,x,y,z,w,qx,qy,qz", "{s} {p} {w} {q}"),
        ("t,x,y,z,qw,q_x,q_y,q_z", "{s} {p} {w} {q}"),
        ("t,x,y,z,w,i,j,k", "{s} {p} {w} {q}"),
        ("timestamp,x,y,z,q[0],q[1],q[2],q[3]", "{ns} {p} {w} {q}"),
        ("t,vx,vy,vz,x [mm],y [mm],z [mm],qx,qy,qz,qw", "{s} 1 2 3 {mm} {q} {w}"),
        ("x,y,z,qx,qy,qz,qw,stamp", "{p} {q} {w} {s}"),
        ("#sec,nsec,x,y,z,qx,qy,qz,qw", "{sec} {nsec} {p} {q} {w}"),
        (
            "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
            f"{names('field.pose.position.', 'xyz')},{names('field.pose.orientation.', 'xyzw')}",
            "7 {n} {ns} world {p} {q} {w}",
        ),
        ("# id timestamp tx ty tz qx qy qz qw", "{n} " + TUM),
        ("# timestamp tx ty tz qx qy qz qw", TUM + " 0.01" * 12),
        ("Zeit,a,b,c,d,e,f,g", TUM),
        ("", "{n} " + TUM),
        ("", "{s} {q} {w} {p}"),
        ("", TUM + " 1 2 3 4"),
        ("", TUM + " 0.1 0 0 0 0.1 0 0 0 0.1"),
    ],
)
def test_columns_are_found_by_name_or_by_value(read, header, form):
    expected, found = read("", TUM), read(header, form)
    assert found.has_orientation and found.times_ns.tolist() == TIMES_NS.tolist()
    np.testing.assert_allclose(found.poses, expected.poses, atol=1e-8)


EUROC_POSE = "p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z []"
AS_THEIR_TOOLS_SPELL_THEM = {
    "EuRoC": (
        f"#timestamp, {EUROC_POSE}, v_RS_R_x [m s^-1], v_RS_R_y [m s^-1], v_RS_R_z [m s^-1], "
        "b_w_RS_S_x [rad s^-1], b_w_RS_S_y [rad s^-1], b_w_RS_S_z [rad s^-1], "
        "b_a_RS_S_x [m s^-2], b_a_RS_S_y [m s^-2], b_a_RS_S_z [m s^-2]",
        "{ns} {p} {w} {q}" + " 0.1" * 9,
    ),
    "EuRoC's Vicon": (f"#timestamp [ns],{EUROC_POSE.replace(', ', ',')}", "{ns} {p} {w} {q}"),
    "TUM-VI": (f"#timestamp [ns], {EUROC_POSE}", "{ns} {p} {w} {q}"),
    "TUM-VI for DSO": ("# timestamp[ns],tx,ty,tz,qw,qx,qy,qz", "{ns} {p} {w} {q}"),
    "TUM RGB-D": (
        "# ground truth trajectory\n# file: 'rgbd_dataset_freiburg1_xyz.bag'\n"
        "# timestamp tx ty tz qx qy qz qw",
        TUM,
    ),
    "OpenVINS": (
        "# timestamp(s) tx ty tz qx qy qz qw "
        "Pr11 Pr12 Pr13 Pr22 Pr23 Pr33 Pt11 Pt12 Pt13 Pt22 Pt23 Pt33",
        TUM + " 0.01" * 12,
    ),
}


@pytest.mark.parametrize("tool", AS_THEIR_TOOLS_SPELL_THEM)
def test_a_header_as_its_tool_spells_it(read, tool):
    header, form = AS_THEIR_TOOLS_SPELL_THEM[tool]
    expected, found = read("", TUM), read(header, form)
    assert found.times_ns.tolist() == TIMES_NS.tolist() and found.is_of_body == ("{ns}" in form)
    np.testing.assert_allclose(found.poses, expected.poses, atol=1e-8)


@pytest.mark.parametrize("rows", [3, 4])
def test_a_time_and_a_matrix(read, rows):
    expected = read("", TUM)
    found = read("", "{s} {T}", matrices=expected.poses[:, :rows])
    assert found.times_ns.tolist() == TIMES_NS.tolist()
    np.testing.assert_allclose(found.poses, expected.poses, atol=1e-8)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "{s} {p}"),
        ("#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m]", "{ns} {p}"),
        ("time,std_north,east,north,up", "{s} 0.1 {p}"),
        ("time,x,y,z,roll,pitch,yaw", "{s} {p} {q}"),
        *(("", "{s} {p} " + each) for each in ("0 0 0 1", "1 0 0 0", "0 0 0 0", "nan nan nan nan")),
    ],
)
def test_positions_alone(read, header, form):
    found = read(header, form)
    assert not found.has_orientation and found.times_ns.tolist() == TIMES_NS.tolist()
    np.testing.assert_allclose(found.positions, POSITIONS, atol=1e-9)


def test_a_header_without_a_whole_position_is_refused(read):
    with pytest.raises(InputError, match="names no position"):
        read("t,qx,qy,qz,qw,tx,ty", "{s} {q} {w} 1 2")


def test_a_gps_log_becomes_metres_east_north_and_up(tmp_path):
    rows = "0,45,8,400\n1,45.001,8,400\n2,45,8.001,400\n3,45,8,410\n"
    (tmp_path / "gps.csv").write_text("time,latitude,longitude,altitude\n" + rows)
    # At 45 degrees, a degree is 111.13 km of latitude and 78.85 km of longitude.
    expected = [[0, 0, 0], [0, 111.14, 0], [78.85, 0, 0], [0, 0, 10]]
    np.testing.assert_allclose(read_trajectory(tmp_path / "gps.csv").positions, expected, atol=0.02)


def test_a_second_cameras_folder_moves_the_truth_to_that_camera(read, tmp_path):
    for folder in ("mav0/mocap0", "mav0/cam1"):
        (tmp_path / folder).mkdir(parents=True)
    body = read("", "{ns} {p} {w} {q}", name="mav0/mocap0/data.csv")
    T_body_cam = np.eye(4)
    T_body_cam[0, 3] = 0.11
    (tmp_path / "mav0/cam1/sensor.yaml").write_text(f"T_BS:\n  data: {T_body_cam.ravel().tolist()}")
    np.testing.assert_allclose(load_truth(tmp_path / "mav0/cam1").poses, body.poses @ T_body_cam)
