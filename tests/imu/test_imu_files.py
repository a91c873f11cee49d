"""The IMU's files, as each data set and tool writes them."""

import json

import numpy as np
import pytest
import yaml

from edge_dso import Imu, InputError, Odometry, load_imu
from edge_dso.camera import Lens, load_camera
from edge_dso.imu import save_imu
from edge_dso.imu.folder import find_imu, find_readings_files
from edge_dso.imu.imu import NOISE_KEYS
from edge_dso.imu.mounting_file import write_mounting
from edge_dso.imu.readings_file import read_readings
from edge_dso.rotations import from_quaternion, from_vector, to_quaternion, to_vector
from edge_dso.sources.simulator import pinhole_camera

T_CAM_IMU = np.eye(4)
T_CAM_IMU[:3] = np.column_stack([from_vector((0.3, -1.2, 0.8)), (0.02, -0.05, 0.11)])
ROWS, INVERSE = T_CAM_IMU.tolist(), np.linalg.inv(T_CAM_IMU)
OPENCV = f"!!opencv-matrix\n  rows: 4\n  cols: 4\n  dt: d\n  data: {INVERSE.ravel().tolist()}\n"
NOISE = (
    "gyroscope_noise_density: 16e-5\ngyroscope_random_walk: 2.2e-05\n"
    "accelerometer_noise_density: 0.0028\naccelerometer_random_walk: 8.6e-4\n"
)
NESTED_NOISE = "imu0:\n  model: calibrated\n  " + NOISE.replace("\n", "\n  ")
TIMES_NS = 1403636579758555392 + 5_000_001 * np.arange(40)
VALUES = np.random.default_rng(0).normal((0, 0, 0, 1, 2, 9), 0.3, (40, 6)).round(6)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def euroc_sensor(kind, T_body_sensor):
    matrix = {"rows": 4, "cols": 4, "data": T_body_sensor.ravel().tolist()}
    return yaml.safe_dump({"sensor_type": kind, "T_BS": matrix})


def opencv(matrix):
    rows, columns = matrix.shape
    shape = f"  rows: {rows}\n  cols: {columns}\n  dt: d\n"
    return f"!!opencv-matrix\n{shape}  data: {matrix.ravel().tolist()}\n"


VINS_MONO = (
    f"%YAML:1.0\nestimate_extrinsic: 0\nextrinsicRotation: {opencv(INVERSE[:3, :3])}"
    f"extrinsicTranslation: {opencv(INVERSE[:3, 3:])}td: 0.0\n"
)
BODY = np.diag([1.0, -1, -1, 1])
BASALT_VALUES = *INVERSE[:3, 3], *to_quaternion(INVERSE[:3, :3])
BASALT = dict(zip(("px", "py", "pz", "qx", "qy", "qz", "qw"), BASALT_VALUES, strict=True))
LAYOUTS = {
    "ours": {"camchain-imucam.yaml": f"cam0:\n  T_cam_imu: {ROWS}", "imu.yaml": NOISE},
    "kalibr": {"a-camchain-imucam.yaml": f"cam0:\n  T_cam_imu: {ROWS}", "a-imu.yaml": NESTED_NOISE},
    "older kalibr": {"camchain-imucam-a.yaml": f"cam0:\n  T_cam_imu: {ROWS}", "imu-a.yaml": NOISE},
    "tum-vi": {"camchain.yaml": f"cam0:\n  T_cam_imu: {ROWS}", "imu_config.yaml": NOISE},
    "openvins": {
        "kalibr_imucam_chain.yaml": f"%YAML:1.0 # first\n\ncam0:\n  T_imu_cam: {INVERSE.tolist()}",
        "kalibr_imu_chain.yaml": f"%YAML:1.0\n{NESTED_NOISE}",
    },
    "kalibr's whole folder": {
        "a-camchain.yaml": "cam0:\n  intrinsics: [50, 50, 31, 23]",
        "a-camchain-imucam.yaml": f"cam0:\n  T_cam_imu: {ROWS}",
        "imu-given.yaml": NOISE,
        "imu-a.yaml": NESTED_NOISE,
    },
    "vins-mono": {"camera.yaml": VINS_MONO, "imu.yaml": NOISE},
    "vins": {"camera.yaml": f"%YAML:1.0\nbody_T_cam0: {OPENCV}", "imu.yaml": NOISE},
    "basalt": {
        "calibration.json": json.dumps({"value0": {"T_imu_cam": [BASALT]}}),
        "imu.yaml": NOISE,
    },
    "euroc": {
        "cam0/sensor.yaml": euroc_sensor("camera", BODY @ INVERSE),
        "imu0/sensor.yaml": euroc_sensor("imu", BODY) + NOISE,
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_imu(layout, tmp_path, caplog):
    write(tmp_path, LAYOUTS[layout])
    imu, _ = find_imu([tmp_path, tmp_path / "imu0", tmp_path / "cam0"])
    np.testing.assert_allclose(imu.T_cam_imu, T_CAM_IMU, atol=1e-12)
    assert (imu.gyroscope_noise_density, imu.accelerometer_random_walk) == (16e-5, 8.6e-4)
    assert not caplog.records


def test_an_orb_slam_file_holds_both(tmp_path):
    noise = "IMU.NoiseGyro: 1e-4\nIMU.NoiseAcc: 2e-3\nIMU.GyroWalk: 3e-5\nIMU.AccWalk: 4e-3\n"
    imu = load_imu(
        write(tmp_path, {"a.yaml": f"%YAML:1.0\n{noise}IMU.T_b_c1: {OPENCV}"}) / "a.yaml"
    )
    np.testing.assert_allclose(imu.T_cam_imu, T_CAM_IMU, atol=1e-12)
    assert (imu.accelerometer_noise_density, imu.gyroscope_random_walk) == (2e-3, 3e-5)


def test_of_two_cameras_the_one_with_the_lens_in_use_is_taken_or_else_by_number(tmp_path):
    cameras = {
        f"cam{n}": {"T_cam_imu": ROWS, "timeshift_cam_imu": n / 100, "intrinsics": [200 + n] * 4}
        for n in (0, 1)
    }
    places = [write(tmp_path, {"camchain.yaml": yaml.safe_dump(cameras)})]
    lens = Lens("pinhole", 400, 400, 201, 201, 201, 201)
    offsets = [find_imu(places, *which)[0].time_offset_s for which in ((0,), (1,), (0, lens))]
    assert offsets == [0, 0.01, 0.01]


BASELINE = np.eye(4)
BASELINE[0, 3] = 0.11  # from the second camera to the first


@pytest.mark.parametrize(
    "text",
    [
        f"body_T_cam0: {OPENCV}body_T_cam1: {opencv(INVERSE @ BASELINE)}",
        f"IMU.T_b_c1: {OPENCV}Stereo.T_c1_c2: {opencv(BASELINE)}",
        f"Tbc: {OPENCV}Tlr: {opencv(BASELINE[:3])}",
        f"IMU.T_b_c1: {OPENCV}Stereo.b: 0.11",
        f"cam0:\n  T_cam_imu: {ROWS}\ncam1:\n  T_cn_cnm1: {np.linalg.inv(BASELINE).tolist()}",
    ],
    ids=["VINS-Fusion", "ORB-SLAM3", "older ORB-SLAM3", "rectified", "Kalibr"],
)
def test_the_second_camera_gets_its_own_mounting(text, tmp_path, caplog):
    places = [write(tmp_path, {"camera.yaml": f"%YAML:1.0\n{text}"})]
    first, second = (find_imu(places, camera)[0].T_cam_imu for camera in (0, 1))
    np.testing.assert_allclose(first, T_CAM_IMU, atol=1e-12)
    np.testing.assert_allclose(BASELINE @ second, T_CAM_IMU, atol=1e-12)
    assert not caplog.records


@pytest.mark.parametrize("text", [VINS_MONO, f"cam0:\n  T_cam_imu: {ROWS}"], ids=["VINS", "Kalibr"])
def test_the_first_cameras_mounting_serves_the_second_only_with_a_warning(text, tmp_path, caplog):
    find_imu([write(tmp_path, {"camera.yaml": text})], 1)
    assert "taken for cam1's" in caplog.text


def test_a_placeholder_gives_way_to_a_measured_mounting_or_is_warned_of(tmp_path, caplog):
    text = f"%YAML:1.0\nestimate_extrinsic: 2\nbody_T_cam0: {opencv(np.eye(4))}"
    config = write(tmp_path, {"config.yaml": text}) / "config.yaml"
    assert np.array_equal(load_imu(config).T_cam_imu, np.eye(4)) and "placeholder" in caplog.text
    caplog.clear()
    save_imu(Imu(T_CAM_IMU), tmp_path)
    np.testing.assert_allclose(load_imu(config).T_cam_imu, T_CAM_IMU, atol=1e-8)
    assert not caplog.records


@pytest.mark.parametrize(
    ("line", "offset_s", "warning"),
    [
        ("timeshift_cam_imu", 0.02, ""),
        ("  time_shift_cam_imu", 0.02, ""),
        ("  timeshfit_cam_imu", 0.02, "correct its spelling"),
        ("timeshift_camera_imu", 0.02, "correct its spelling"),
        *(
            (f"  {key}", 0, "is not read")
            for key in ("timeshift_imu_cam", "timeshift_cam_imu_ms", "time_offset")
        ),
    ],
)
def test_a_misplaced_or_misspelt_offset_is_never_zero_in_silence(
    line, offset_s, warning, tmp_path, caplog
):
    write(tmp_path, {"camchain-imucam.yaml": f"cam0:\n  T_cam_imu: {ROWS}\n{line}: 0.02"})
    assert load_imu(tmp_path).time_offset_s == offset_s
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


@pytest.mark.parametrize("lines", ['timeshift_cam_imo: "0.02"', "td: 0\ntimeshift_cam_imo: 0.02"])
def test_a_misspelt_offset_counts_in_quotes_and_beside_a_zero(lines, tmp_path):
    write(tmp_path, {"camchain-imucam.yaml": f"T_cam_imu: {ROWS}\n{lines}"})
    assert load_imu(tmp_path).time_offset_s == 0.02


def test_a_whole_mounting_goes_before_a_named_or_a_partial_one(tmp_path):
    write(tmp_path, {"camera.yaml": f"relative_config_imucam: gone.yaml\nT_cam_imu: {ROWS}"})
    np.testing.assert_allclose(load_imu(tmp_path).T_cam_imu, T_CAM_IMU, atol=1e-8)
    basalt = json.dumps({"value0": {"T_imu_cam": [BASALT]}})
    rotation = f"extrinsicRotation: {np.eye(3).tolist()}"
    write(tmp_path, {"camera.yaml": rotation, "calibration.json": basalt})
    np.testing.assert_allclose(load_imu(tmp_path).T_cam_imu, T_CAM_IMU, atol=1e-8)


def test_of_two_noises_that_differ_kalibrs_own_is_taken_with_a_warning(tmp_path, caplog):
    files = LAYOUTS["older kalibr"] | {"imu-0.yaml": NOISE.replace("16e-5", "0.01")}
    assert load_imu(write(tmp_path, files)).gyroscope_noise_density == 16e-5
    assert "imu-0.yaml differs" in caplog.text


@pytest.mark.parametrize(
    ("names", "given"),
    [
        (["kalibr_imucam_chain.yaml"], ""),
        (["kalibr_imucam_chain.yaml"], "estimator_config.yaml"),
        (["rig-camchain.yaml", "rig-camchain-imucam.yaml"], ""),
    ],
)
def test_openvins_and_kalibr_leave_folders_that_hold_the_lens_too(names, given, tmp_path):
    lens = Lens("radtan", 64, 48, 50, 51, 31, 23, (0.1, 0, 0, 0))
    for name in names:
        write_mounting(tmp_path / name, Imu(T_CAM_IMU), lens)
    config = f'%YAML:1.0 # first\nrelative_config_imucam: "{names[0]}"\n'
    write(tmp_path, {"estimator_config.yaml": config})
    assert load_camera(tmp_path / given).lens == lens
    np.testing.assert_allclose(load_imu(tmp_path / given).T_cam_imu, T_CAM_IMU, atol=1e-8)


def test_a_lens_under_a_name_of_its_own_is_pointed_out(tmp_path):
    write(tmp_path, {"euroc_config.yaml": "projection_parameters:\n  fx: 50\n"})
    with pytest.raises(InputError, match=r"may be in euroc_config\.yaml: name the file"):
        load_camera(tmp_path)


@pytest.mark.parametrize("key", NOISE_KEYS)
def test_an_impossible_noise_is_named_and_the_greatest_possible_one_is_taken(key):
    with pytest.raises(InputError, match=f"{key} is 1000, which no IMU has"):
        Imu(T_CAM_IMU, **{key: 1000})
    with Odometry(pinhole_camera(64, 64), imu=Imu(T_CAM_IMU, **{key: 100})) as odometry:
        assert odometry.imu_status().readings == 0


def test_what_is_saved_loads_and_is_a_whole_camchain(tmp_path):
    random, lens = np.random.default_rng(0), Lens("radtan", 64, 48, 50, 51, 31, 23, (0.1, 0, 0, 0))
    for _ in range(20):
        T_cam_imu = np.eye(4)
        T_cam_imu[:3] = np.column_stack(
            [from_vector(random.normal(0, 2, 3)), random.normal(size=3)]
        )
        imu = Imu(T_cam_imu, random.uniform(-1, 1), *10 ** random.uniform(-4, -2, 4))
        save_imu(imu, tmp_path, lens)
        for name, value in vars(load_imu(tmp_path)).items():
            np.testing.assert_allclose(value, getattr(imu, name), rtol=1e-6, atol=2e-9)
    assert load_camera(tmp_path / "camchain-imucam.yaml").lens == lens
    assert (
        type(yaml.safe_load((tmp_path / "imu.yaml").read_text())["gyroscope_random_walk"]) is float
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"T_cam_imu: {T_CAM_IMU.T.tolist()}", "row by row"),
        (f"T_cam_imu: {(T_CAM_IMU * [-1, 1, 1, 1]).tolist()}", "mirrors an axis"),
        (f"T_cam_imu: {(T_CAM_IMU * [2, 1, 1, 1]).tolist()}", "not a rotation"),
        (f"T_cam_imu: {[[*row[:3], 1000 * row[3]] for row in ROWS[:3]]}", "in metres"),
        (f"T_cam_imu: {ROWS[:2]}", "8 numbers"),
        ("T_cam_imu: [.nan]", "not a number|1 numbers"),
        ("T_cam_imu:", "an empty value"),
        (f"T_cam_imu: {ROWS}\nT_imu_cam: {ROWS}", "different mountings"),
        (f"T_cam_imu: {ROWS}\ntimeshift_cam_imu: 15", "give seconds"),
        (f"T_cam_imu: {ROWS}\ntimeshift_cam_imu: 0,015", "not a number"),
    ],
)
def test_an_impossible_mounting_is_refused(text, cause, tmp_path):
    with pytest.raises(InputError, match=f"camchain-imucam.yaml: .*({cause})"):
        load_imu(write(tmp_path, {"camchain-imucam.yaml": text}))


def test_two_mountings_are_not_chosen_between_unless_they_agree(tmp_path):
    files = {f"{name}-camchain-imucam.yaml": f"T_cam_imu: {ROWS}" for name in "ab"}
    np.testing.assert_allclose(load_imu(write(tmp_path, files)).T_cam_imu, T_CAM_IMU)
    with pytest.raises(InputError, match="has both"):
        load_imu(write(tmp_path, {"b-camchain-imucam.yaml": f"T_imu_cam: {ROWS}"}))


def table(header, separator=" ", order=range(7), factors=1, time=str):
    rows = ([time(t), *map(str, row)] for t, row in zip(TIMES_NS, VALUES * factors, strict=True))
    return "\n".join([header, *(separator.join(row[at] for at in order) for row in rows), ""])


def seconds(time_ns):
    return f"{time_ns // 10**9}.{time_ns % 10**9:09d}"


def names(pattern):
    return ",".join(pattern.replace("@", axis) for axis in "xyz")


TABLES = {
    "ours": table("", time=seconds),
    "dm-vio": table(""),
    "tum-vi": table("# timestamp[ns] w.x w.y w.z a.x a.y a.z"),
    "euroc": table(
        f"#timestamp [ns],{names('w_RS_S_@ [rad s^-1]')},{names('a_RS_S_@ [m s^-2]')}", ","
    ),
    "kalibr": table(f"timestamp,{names('omega_@')},{names('alpha_@')}", ","),
    "accelerometer first": table("# time ax ay az gx gy gz", order=(0, 4, 5, 6, 1, 2, 3)),
    "ros": table(
        f"%time,field.header.stamp,{names('field.orientation.@')},"
        f"{names('field.angular_velocity.@')},{names('field.linear_acceleration.@')}",
        ",",
        order=(0, 0, 6, 5, 4, 1, 2, 3, 4, 5, 6),
    ),
    "other units": table(
        f"t,{names('gyro_@ (deg/s)')},{names('accel_@_g')}",
        ",",
        factors=np.repeat([180 / np.pi, 1 / 9.81], 3),
    ),
}


@pytest.mark.parametrize("kind", TABLES)
def test_each_table_gives_the_same_readings_to_the_nanosecond(kind, tmp_path):
    readings = read_readings(write(tmp_path, {"imu.txt": TABLES[kind]}) / "imu.txt")
    assert np.array_equal(readings["time_ns"], TIMES_NS)
    np.testing.assert_allclose(np.hstack([readings["gyro"], readings["accel"]]), VALUES, atol=1e-9)


def test_eurocs_readings_are_found_and_its_frame_list_is_not_taken_for_them(tmp_path):
    write(tmp_path, {"mav0/cam0/data.csv": "", "mav0/imu0/data.csv": ""})
    assert find_readings_files([tmp_path / "mav0/cam0", tmp_path]) == [
        tmp_path / "mav0/imu0/data.csv"
    ]


def test_the_files_above_a_cameras_folder_are_found(tmp_path):
    places = [write(tmp_path, LAYOUTS["tum-vi"] | {"imu.txt": "", "cam0/times.txt": ""}) / "cam0"]
    assert find_readings_files(places) == [tmp_path / "imu.txt"]
    assert find_imu(places)[0].gyroscope_noise_density == 16e-5


def test_stray_lines_nan_and_a_cut_end_are_survived(tmp_path, caplog):
    lines = TABLES["ours"].split("\n")[1:-1]
    lines[3], lines[4] = lines[4], lines[3]
    lines[7] = lines[7].rpartition(" ")[0] + " nan"
    lines[-1] = lines[-1][:30]
    readings = read_readings(write(tmp_path, {"imu.txt": "\n".join(lines)}) / "imu.txt")
    assert np.array_equal(readings["time_ns"], np.delete(TIMES_NS, [7, 39]))
    assert "line 8" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nothing\n", "holds no readings"),
        (table("", order=[*range(7), 1]), "8 columns"),
        (table("t,ax,ay,az,p,q,r", ","), "header is not understood"),
        ("".join(f"{n % 300 / 200 + n / 1e6} 0 0 0 0 0 9.8\n" for n in range(600)), "line 301"),
    ],
    ids=["empty", "unnamed", "half named", "set back"],
)
def test_an_ambiguous_table_is_refused(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read_readings(write(tmp_path, {"imu.txt": text}) / "imu.txt")


def test_rotations_convert_both_ways():
    vectors = np.random.default_rng(0).uniform(-1.8, 1.8, (200, 3))
    np.testing.assert_allclose(to_vector(from_vector(vectors)), vectors, atol=1e-9)
    for rotation in (*from_vector(vectors), np.diag([1.0, -1, -1])):
        np.testing.assert_allclose(from_quaternion(to_quaternion(rotation)), rotation, atol=1e-12)


def test_the_odometry_takes_one_reading_or_many_and_nothing_else():
    with Odometry(pinhole_camera(64, 64), imu=Imu(T_CAM_IMU, 0.01)) as odometry:
        odometry.add_imu(TIMES_NS[0], VALUES[0, :3], VALUES[0, 3:])
        odometry.add_imu(TIMES_NS[1:], VALUES[1:, :3], VALUES[1:, 3:])
        odometry.add_imu([], np.empty((0, 3)), np.empty((0, 3)))
        odometry.process(np.zeros((64, 64), np.uint8), TIMES_NS[10])
        status = odometry.imu_status()
        with pytest.raises(InputError, match="N x 3"):
            odometry.add_imu(TIMES_NS, VALUES[0, :3], VALUES[:, 3:])
    assert (status.readings, status.rejected, status.time_offset_s) == (40, 0, pytest.approx(0.01))
    np.testing.assert_allclose(status.T_cam_imu, T_CAM_IMU, atol=1e-9)
    with pytest.raises(InputError, match="no IMU"):
        Odometry(pinhole_camera(64, 64)).add_imu(0, (0, 0, 0), (0, 0, 9.81))
