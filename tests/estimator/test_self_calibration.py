"""A camera that is not as its calibration says, or that has none but its lens."""

import json
from dataclasses import replace

import numpy as np
import pytest
from flying import Result, facing, film, small_simulator

from edge_dso import Camera, Odometry
from edge_dso.camera import Lens
from edge_dso.pipeline.calibration_report import calibration_report
from edge_dso.sources.simulator import NOMINAL_EXPOSURE_US, Simulator, pinhole_camera

LENS = Lens("equidistant", 320, 240, 170, 170, 161, 118, (-0.02, 0, 0, 0))
WRONG_LENS = replace(LENS, fx=175, fy=175, cx=163, cy=116, distortion=(-0.005, 0, 0, 0))
Y, X = np.mgrid[-120:120, -160:160] / 200
VIGNETTE = 1 / (1 + 0.6 * (X * X + Y * Y)) ** 2
RESPONSE = np.linspace(0.1, 1, 256) ** 2 - 0.01
CAMERA = Camera(LENS, RESPONSE, VIGNETTE)


@pytest.fixture(scope="module")
def filmed():
    return film(
        seconds=6,
        simulator=small_simulator(camera=CAMERA),
        exposure_us=lambda t: NOMINAL_EXPOSURE_US * 2 ** (0.5 * np.sin(2 * t) - 1),
    )


def fly(filmed, camera, exposures=True, **options):
    flight, frames = filmed
    with Odometry(camera, **options) as odometry:
        poses = [
            odometry.process(f.pixels, f.time_ns, f.exposure_us if exposures else None)
            for f in frames
        ]
        status = odometry.calibration_status()
    result = Result(poses, np.array([flight.truth(frame.time_ns) for frame in frames]))
    assert result.tracked[10:].all()
    return result, status


def test_a_true_calibration_is_left_alone(filmed):
    _, status = fly(filmed, CAMERA)
    assert (status.repeat, status.corrections, status.focal_ratio) == ((), 0, 1)
    assert calibration_report(status)["reason"] == ""


@pytest.mark.parametrize("threads", [1, 2])
def test_a_wrong_lens_is_found_corrected_and_reported(filmed, threads):
    result, status = fly(filmed, replace(CAMERA, lens=WRONG_LENS), threads=threads)
    assert status.repeat == ("lens",)
    slack = 1 if threads == 1 else 3  # a busy machine's mapper sees fewer frames
    assert status.focal_ratio == pytest.approx(170 / 175, abs=0.007 * slack)
    assert status.centre_shift == pytest.approx((-2, 2), abs=slack)
    assert result.error_percent < 0.3 * slack


def test_the_vignette_and_the_response_are_estimated_without_tables(filmed):
    result, status = fly(filmed, Camera(LENS), exposures=False)
    assert status.repeat == ()
    assert status.focal_ratio == 1
    # With a gamma of two, the pixels show the square root of the vignette.
    assert status.corner_gain == pytest.approx(VIGNETTE[0, 0] ** -0.5, rel=0.12)
    assert 0.03 < status.black_lift < 0.2
    assert result.error_percent < 0.15


@pytest.mark.parametrize(
    ("camera", "step"),
    [
        (replace(CAMERA, vignette=VIGNETTE**0.5), "vignette"),
        (replace(CAMERA, inverse_response=RESPONSE + 0.1), "response"),
        (replace(CAMERA, inverse_response=None), "response"),
    ],
    ids=["weak vignette", "black level", "vignette without a response"],
)
def test_a_wrong_table_names_its_step(filmed, camera, step):
    _, status = fly(filmed, camera)
    assert status.repeat == (step,)
    assert f"`edge-dso calibrate {step}`" in calibration_report(status)["reason"]


def test_a_correction_repeats_byte_for_byte(filmed):
    start = filmed[0], filmed[1][:50]
    (first, status), (second, _) = (fly(start, Camera(WRONG_LENS)) for _ in range(2))
    assert status.corrections > 0
    assert first.poses == second.poses


@pytest.mark.parametrize(
    "path",
    [lambda t: facing((0, 0, t - 3)), lambda t: facing((t - 2, 0, 2))],
    ids=["ahead", "along a wall"],
)
def test_straight_flight_does_not_make_the_lens_wander(path):
    camera = pinhole_camera(320, 240)
    _, status = fly(film(path, 4, Simulator(camera, noise=3)), Camera(camera.lens))
    assert (status.repeat, status.focal_ratio, status.centre_shift) == ((), 1, (0, 0))
    assert status.corner_gain == pytest.approx(1, abs=0.1)


def test_a_run_ends_by_naming_the_step_and_stores_nothing(edge_dso, filmed, tmp_path):
    folder = tmp_path / "flight"
    (folder / "images").mkdir(parents=True)
    for index, frame in enumerate(filmed[1]):
        (folder / f"images/{index:05d}.pgm").write_bytes(
            b"P5 320 240 255\n" + frame.pixels.tobytes()
        )
    times = (f"{index:05d} {frame.time_ns / 1e9:.6f}\n" for index, frame in enumerate(filmed[1]))
    (folder / "times.txt").write_text("".join(times))
    lens = "EquiDistant 175 175 163 116 -0.005 0 0 0\n320 240\ncrop\n320 240\n"
    (folder / "camera.txt").write_text(lens)
    done = edge_dso("run", folder, "--stats", tmp_path / "stats.json")
    assert done.returncode == 0
    assert "the lens calibration is off" in done.stderr
    assert "repeat `edge-dso calibrate lens`" in done.stderr
    assert json.loads((tmp_path / "stats.json").read_text())["calibration"]["repeat"] == ["lens"]
    assert {path.name for path in folder.iterdir()} == {"images", "times.txt", "camera.txt"}
    assert (folder / "camera.txt").read_text() == lens
