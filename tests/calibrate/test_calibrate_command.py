"""`edge-dso calibrate --from`, and the folder that it writes."""

import numpy as np
import pytest
from optics import SRGB, expose, fisheye, relative_error, shading, sweep, walk, write_folder

from edge_dso.camera import Camera, load_camera, save_camera
from edge_dso.cli.main import main
from edge_dso.files.images import encode_png, read_grey


@pytest.fixture
def flat(tmp_path):
    """A plain folder with one picture of a flat field."""
    (tmp_path / "flat").mkdir()
    (tmp_path / "flat" / "wall.png").write_bytes(encode_png(expose(0.7 * shading())))
    return tmp_path / "flat"


@pytest.fixture
def calibrate(tmp_path, capsys, without):
    without("matplotlib", "cv2", "scipy")

    def run(*arguments):
        status = main(["calibrate", "--out", str(tmp_path / "out"), *map(str, arguments)])
        return status, "".join(capsys.readouterr())

    return run


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_installed_command_prints_a_board(edge_dso, tmp_path):
    assert edge_dso("calibrate", "--print-board", tmp_path / "board.png").returncode == 0
    assert read_grey(tmp_path / "board.png").shape == (2480, 3508)


def test_the_steps_build_one_folder_that_loads_and_one_picture(tmp_path, capsys):
    out, pictures = tmp_path / "out", []
    save_camera(Camera(fisheye()), out)
    for step, frames in (("response", sweep(count=12)), ("vignette", walk()[:40])):
        recording = write_folder(tmp_path / step, frames)
        assert main(["calibrate", step, "--from", str(recording), "--out", str(out)]) == 0
        assert f"{step} is good" in capsys.readouterr().out
        pictures.append(np.split(read_grey(out / "report.png"), 3))
    camera = load_camera(out)
    assert relative_error(camera.inverse_response[20:246], SRGB[20:246]) < 0.005
    assert relative_error(camera.vignette, shading()) < 0.015
    (lens, response, _), (_, response_later, vignette) = pictures
    assert np.array_equal(response, response_later)
    assert min(response.std(), vignette.std()) > 2 * lens.std()


def test_needs_no_extras_and_says_that_the_picture_is_skipped(calibrate, flat, tmp_path):
    status, output = calibrate("vignette", "--flat", "--from", flat)
    assert status == 0
    assert "Skipped the report picture" in output
    assert "edge-dso[plot]" in output
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["vignette.png"]


def test_the_lens_step_names_its_extra(calibrate, flat):
    status, output = calibrate("lens", "--from", flat)
    assert status == 2
    assert "edge-dso[opencv]" in output


def test_every_earlier_file_is_kept(calibrate, flat, tmp_path):
    (tmp_path / "out").mkdir()
    for earlier in (b"first", b"second"):
        (tmp_path / "out" / "vignette.png").write_bytes(earlier)
        assert calibrate("vignette", "--flat", "--from", flat)[0] == 0
    assert sorted(contents(tmp_path / "out" / "previous").values()) == [b"first", b"second"]


@pytest.mark.parametrize("step", ["response", "vignette"])
def test_a_refusal_names_the_folder_and_changes_nothing(step, calibrate, flat, tmp_path):
    save_camera(Camera(fisheye(), SRGB, shading()), tmp_path / "out")
    before = contents(tmp_path)
    status, output = calibrate(step, "--from", flat)
    assert status == 2
    assert f"edge-dso: {flat}: " in output
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("step", "other"), [("vignette", "camera.txt"), ("lens", "vignette.png")])
def test_refuses_at_once_to_mix_frame_sizes(step, other, calibrate, flat, tmp_path):
    save_camera(Camera(fisheye(400), vignette=shading(400, 304)), tmp_path / "out")
    status, output = calibrate(step, "--from", flat)
    assert status == 2
    assert f"{other} is for 400 x 304 frames, but these are 200 x 152" in output


def test_refuses_an_unwritable_folder_before_any_work(calibrate, flat, tmp_path):
    (tmp_path / "out").write_text("a file")
    status, output = calibrate("vignette", "--from", flat)
    assert status == 2
    assert "is not a folder" in output


def test_a_folder_serves_one_named_step(calibrate, flat):
    status, output = calibrate("--from", flat)
    assert status == 2
    assert "one step only" in output


def test_writes_where_the_config_looks(flat, tmp_path, without):
    without("matplotlib")
    config = tmp_path / "config.yaml"
    config.write_text("calibration: mine\n")
    assert (
        main(["calibrate", "vignette", "--flat", "--from", str(flat), "--config", str(config)]) == 0
    )
    assert (tmp_path / "mine" / "vignette.png").exists()
