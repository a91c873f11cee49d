"""The same readings, in the columns, units and files of other loggers."""

import random

import numpy as np
import pytest

from edge_dso import InputError
from edge_dso.imu.folder import find_readings_files
from edge_dso.imu.readings_file import read_readings

COUNT = 200
TIMES_NS = 1403636579758555392 + 5_000_000 * np.arange(COUNT)
SECONDS = (TIMES_NS - TIMES_NS[0]) / 1e9
# Straight lines, which interpolation leaves as they are.
GYRO = np.outer(SECONDS, (0.5, -0.25, 1)) + np.array([0.1, 0.2, -0.3])
ACCEL = np.outer(SECONDS, (1, 2, -1)) + np.array([0.5, -1, 9.5])


def text_of(header, form, rows=slice(None), gyro=1, accel=1):
    lines = [header]
    for n in np.arange(COUNT)[rows]:
        vectors = {
            "w": GYRO[n] / gyro,
            "a": ACCEL[n] / accel,
            "zyx": GYRO[n, ::-1],
            "azyx": ACCEL[n, ::-1],
        }
        cells = {key: " ".join(f"{v:.10f}" for v in each) for key, each in vectors.items()}
        seconds = f"{TIMES_NS[n] // 10**9}.{TIMES_NS[n] % 10**9:09d}"
        line = form.format(n=n, ns=TIMES_NS[n], s=seconds, other="7 8 9", **cells)
        lines.append(line.replace(" ", ",") if "," in header else line)
    return "\n".join([*lines, ""])


@pytest.fixture
def read(tmp_path):
    def read(files, video=""):
        for name, text in (files if isinstance(files, dict) else {"imu.txt": files}).items():
            (tmp_path / name).write_text(text)
        return read_readings(*find_readings_files([tmp_path], video))

    return read


def assert_are(readings, rows=slice(None)):
    assert readings["time_ns"].tolist() == TIMES_NS[rows].tolist()
    np.testing.assert_allclose(readings["gyro"], GYRO[rows], atol=1e-8)
    np.testing.assert_allclose(readings["accel"], ACCEL[rows], atol=1e-8)


def names(pattern, axes="xyz"):
    return ",".join(pattern.replace("@", axis) for axis in axes)


GYROS, ACCELS = names("gyro_@"), names("acc_@")
HEADERS = {
    "UZH-FPV": (
        "# timestamp ang_vel_x ang_vel_y ang_vel_z lin_acc_x lin_acc_y lin_acc_z",
        "{n} {s} {w} {a}",
    ),
    "MARS": (
        f"Timestamp[nanosec],{names('g@[rad/s]')},{names('a@[m/s^2]')},Unix time[nanosec]",
        "{ns} {w} {a} 5",
    ),
    "ulog2csv": (
        f"timestamp,{names('gyro_rad[@]', '012')},gyro_integral_dt,"
        "accelerometer_timestamp_relative,"
        f"{names('accelerometer_m_s2[@]', '012')},accelerometer_integral_dt,accelerometer_clipping",
        "{ns} {w} 5000 0 {a} 5000 0",
    ),
    "gravity first": (f"t,{names('g_@')},{GYROS},{ACCELS}", "{s} {other} {w} {a}"),
    "a phone's gravity first": (
        f"t,{names('gravity_acc_@')},{GYROS},{names('linear_acceleration_@')}",
        "{s} {other} {w} {a}",
    ),
    "angles first": (
        f"t,{names('gyro_angle_@')},{names('gyro_rate_@')},{ACCELS}",
        "{s} {other} {w} {a}",
    ),
    "setpoints first": (
        f"t,{names('rate_sp_@')},{names('acc_sp_@')},{GYROS},{ACCELS}",
        "{s} {other} {other} {w} {a}",
    ),
    "a phone's linear first": (
        f"t,{names('linear_acc_@')},{ACCELS},{GYROS}",
        "{s} {other} {a} {w}",
    ),
    "references alone": (f"t,{names('ref_accel_@')},{names('ref_gyro_@')}", "{s} {a} {w}"),
    "references first": (
        f"t,{names('ref_gyro_@')},{names('ref_accel_@')},{names('w@')},{names('a@')}",
        "{s} {other} {other} {w} {a}",
    ),
    "named after a magnetometer": (
        f"t,{names('imu_mag/field_@')},{names('imu_mag/gyro_@')},{names('imu_mag/acc_@')}",
        "{s} {other} {w} {a}",
    ),
    "yaw first": (f"t,yaw_rate,pitch_rate,roll_rate,{ACCELS}", "{s} {zyx} {a}"),
    "MAVLink's rates": (f"t,{ACCELS},rollspeed,pitchspeed,yawspeed", "{s} {a} {w}"),
    "z first": (f"t,{names('w@', 'zyx')},{names('a@', 'zyx')}", "{s} {zyx} {azyx}"),
}


@pytest.mark.parametrize("logger", HEADERS)
def test_the_right_columns_are_taken(read, logger, caplog):
    assert_are(read(text_of(*HEADERS[logger])))
    assert not caplog.records


@pytest.mark.parametrize(
    ("header", "form", "warning"),
    [
        (f"t,rz,ry,rx,{ACCELS}", "{s} {zyx} {a}", "'rx', 'ry', 'rz' are taken for the gyro's"),
        (
            f"t,{names('gyro1_@')},{names('gyro2_@')},{ACCELS}",
            "{s} {w} {other} {a}",
            "more than one gyro",
        ),
        (f"t,{GYROS},{names('acc_@ [LSB]')}", "{s} {w} {a}", "[lsb] is not a known unit"),
    ],
)
def test_a_guess_is_said(read, header, form, warning, caplog):
    assert_are(read(text_of(header, form)))
    assert warning in caplog.text


DEGREE = np.pi / 180
GYRO_UNITS = {
    **dict.fromkeys(["rad/s", "rad s^-1", "radians/second"], 1),
    **dict.fromkeys(["deg/s", "dps", "°/s", "degrees/sec"], DEGREE),
    **dict.fromkeys(["mdps", "mdeg/s"], DEGREE / 1000),
    "cdeg/s": DEGREE / 100,
    "0.1 deg/s": DEGREE / 10,
    "deg/min": DEGREE / 60,
    "deg/h": DEGREE / 3600,
    "mrad/s": 1e-3,
    "rpm": np.pi / 30,
    "rev/s": 2 * np.pi,
}
ACCEL_UNITS = {
    **dict.fromkeys(["m/s^2", "m s^-2", "m/s²", "m/s2", "m/s/s", "mps2"], 1),
    "m/s^2 with g": 1,
    **dict.fromkeys(["ft/s^2", "ft/s2", "ft/sec^2"], 0.3048),
    "in/s^2": 0.0254,
    "cm/s^2": 0.01,
    "mm/s^2": 0.001,
    "G": 9.81,
    **dict.fromkeys(["mg", "milli g"], 0.00981),
    "µg": 9.81e-6,
}


def test_any_unit_is_converted_wherever_the_header_has_it(read, caplog):
    rng = random.Random(0)
    for _ in range(80):
        (w, gyro), (a, accel) = (
            rng.choice(list(units.items())) for units in (GYRO_UNITS, ACCEL_UNITS)
        )
        header = rng.choice(
            [
                f"t,{names(f'gyro_@ [{w}]')},{names(f'acc_@ [{a}]')}",
                f"t,{names(f'W@({w})')},{names(f'A@({a})')}",
                f"t,wx[{w}],wy,wz,ax[{a}],ay,az",
            ]
        )
        assert_are(read(text_of(header, "{s} {w} {a}", slice(9), gyro, accel)), slice(9))
    assert not caplog.records


@pytest.mark.parametrize("rate_hz", [10, 20, 100, 1000, 8000])
def test_seconds_from_zero_are_seconds_at_any_rate(read, rate_hz):
    readings = read("".join(f"{n / rate_hz:.6f} 0 0 0 0 0 9.8\n" for n in range(300)))
    assert readings["time_ns"][-1] == 299 * 10**9 // rate_hz


HALVES = {
    "plain": ("gyro.txt", "acc.txt", "", "", "{s} {w}", "{s} {a}"),
    "OpenLORIS": (
        "d400_gyroscope.txt",
        "d400_accelerometer.txt",
        "#Time Gx Gy Gz",
        "#Time Ax Ay Az",
        "{s} {w}",
        "{s} {a}",
    ),
    "Sensor Logger": (
        "Gyroscope.csv",
        "TotalAcceleration.csv",
        *["time,seconds_elapsed,z,y,x"] * 2,
        "{ns} {n} {zyx}",
        "{ns} {n} {azyx}",
    ),
    "phyphox": (
        *("Gyroscope.csv", "Accelerometer.csv"),
        '"Time (s)",' + names('"Gyroscope @ (rad/s)"'),
        '"Time (s)",' + names('"Acceleration @ (m/s^2)"'),
        *("{s} {w}", "{s} {a}"),
    ),
}


@pytest.mark.parametrize("logger", HALVES)
@pytest.mark.parametrize(("gyro_step", "accel_step"), [(1, 1), (1, 3), (2, 1)])
def test_two_files_are_joined_at_the_faster_ones_times(read, logger, gyro_step, accel_step, caplog):
    gyro_name, accel_name, gyro_header, accel_header, gyro_form, accel_form = HALVES[logger]
    files = {
        gyro_name: text_of(gyro_header, gyro_form, slice(0, 199, gyro_step)),
        accel_name: text_of(accel_header, accel_form, slice(0, 199, accel_step)),
    }
    assert_are(read(files), slice(199))
    assert not caplog.records


def test_a_gap_in_one_file_is_not_filled_and_its_early_end_is_said(read, caplog):
    rows = np.r_[0:20, 40:60]
    files = {"gyro.csv": text_of("", "{s} {w}"), "accel.csv": text_of("", "{s} {a}", rows)}
    assert_are(read(files), rows)
    assert "only the time that they share" in caplog.text


def test_rows_that_each_hold_one_sensor_are_joined(read):
    gyro = text_of(f"t,{GYROS},{ACCELS}", "{s} {w},,,", slice(0, None, 2)).splitlines()
    accel = text_of(",", "{s},,, {a}", slice(1, None, 2)).splitlines()
    assert_are(read("\n".join([gyro[0], *sorted(gyro[1:] + accel[1:]), ""])), slice(2, None, 2))


GYROFLOW = (
    "GYROFLOW IMU LOG\nversion,1.3\nid,logger 2\norientation,YxZ\ntimestamp,1644159993\n"
    "tscale,0.0025\ngscale,0.001\nascale,0.00048828125\nt,gx,gy,gz,ax,ay,az\n"
) + "".join(f"{n},39,-86,183,-1024,0,2048\n" for n in range(30))


@pytest.mark.parametrize(
    "files",
    [
        {"imu.csv": GYROFLOW},
        {"Clip.gcsv": GYROFLOW, "other.gcsv": ""},
        {"imu.csv": GYROFLOW.replace(",", ";").replace(".", ",")},
        {"imu.csv": GYROFLOW.replace("\n", "\n# ", 8).replace("GYROFLOW", "# CAMERA")},
    ],
    ids=["renamed", "beside its video", "from a spreadsheet", "commented"],
)
def test_a_gyroflow_log_is_scaled(read, files):
    readings = read(files, video="Clip")
    assert readings["time_ns"].tolist() == list(range(0, 75_000_000, 2_500_000))
    np.testing.assert_allclose(readings["gyro"], [[0.039, -0.086, 0.183]] * 30)
    np.testing.assert_allclose(readings["accel"], [[-4.905, 0, 9.81]] * 30)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"gyro.csv": text_of("", "{s} {w}")}, "without the accelerometer: .* as accel.csv"),
        ({"accelerometer.txt": text_of("", "{s} {a}")}, "without the gyro: .* as gyro.csv"),
        ({"imu.csv": text_of(f"t,{GYROS}", "{s} {w}")}, "names the accelerometer's"),
        (
            {"gyro.csv": text_of("", "{s} {w}"), "acc.csv": text_of("", "{n}e-2 {a}")},
            "share no time",
        ),
        (
            {"gyro.csv": text_of("", "{s} {w}"), "acc.csv": text_of("", "{s} {a} 1")},
            "acc.csv, line 2: .*5 columns",
        ),
        (
            {
                "gyro.csv": text_of("", "{s} {w}"),
                "acc.csv": text_of("", "{s} {a}", slice(0, None, 20)),
            },
            "acc.csv: .*0.1 s apart",
        ),
        (
            dict.fromkeys(["a_gyro.csv", "b_gyro.csv", "acc.csv"], ""),
            "rename the one to use to gyro.csv",
        ),
        (
            {"imu.csv": GYROFLOW.replace("ascale,", "note,")},
            "Gyroflow log without a positive ascale",
        ),
    ],
)
def test_what_cannot_be_joined_or_scaled_is_refused_with_the_cause(read, files, cause):
    with pytest.raises(InputError, match=cause):
        read(files)


def test_a_gyroflow_log_with_thousands_points_is_refused(read):
    text = GYROFLOW.replace(",", ";").replace("1024", "1.024").replace("2048\n", "2.048\n")
    with pytest.raises(InputError, match=r"line 10: the point in -1\.024 seems to mark thousands"):
        read({"imu.csv": text})
    in_decimals = read({"imu.csv": text.replace(";39;", ";0.039;")})
    assert in_decimals["gyro"][0, 0] == pytest.approx(0.039e-3)


def test_a_file_for_one_sensor_that_names_the_other_is_said(read, caplog):
    text = text_of(f"t,{ACCELS},temperature", "{s} {a} 21")
    read({"gyro.csv": text, "accel.csv": text})
    assert "gyro.csv is taken for the gyro, but names the accelerometer" in caplog.text


def test_counts_are_not_taken_for_the_unit_that_they_divide(read, caplog):
    assert_are(read(text_of(f"t,{GYROS},{names('acc_@[LSB/g]')}", "{s} {w} {a}")))
    assert "not a known unit" in caplog.text


def test_unnamed_microseconds_are_read_at_20_khz(read):
    readings = read("".join(f"{50 * n} 0.1 0.2 0.3 0 0 9.8\n" for n in range(100)))
    assert np.all(np.diff(readings["time_ns"]) == 50_000)


def test_a_bad_first_row_is_blamed_and_not_the_settings_above_it(read):
    with pytest.raises(InputError, match="line 10: 'soon' is not a number"):
        read({"imu.csv": GYROFLOW.replace("\n0,", "\nsoon,")})
