"""pcalib.txt, vignette.png and mask.png, and a whole calibration's way to disk and back."""

import numpy as np
import pytest
from PIL import Image

from edge_dso.camera import Camera, Lens, load_camera, save_camera
from edge_dso.camera.photometric import read_mask, write_mask
from edge_dso.camera.rectification import View
from edge_dso.errors import InputError

LENS = Lens("equidistant", 96, 64, 50.1, 1 / 3 + 50, 47.5, 31.25, (0.1, -1e-7, 0, 0))
CURVE = np.linspace(0, 1, 256) ** 2.2
NUMERALS = [f"{255 * value:.6f}" for value in CURVE]


@pytest.fixture
def folder(tmp_path):
    save_camera(Camera(LENS), tmp_path)
    return tmp_path


def response_of(folder, content):
    (folder / "pcalib.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_camera(folder).inverse_response


def test_a_saved_camera_loads_unchanged(tmp_path):
    vignette = np.linspace(0.2, 1, 96 * 64).reshape(64, 96)
    saved = Camera(LENS, CURVE, vignette, vignette > 0.5, View((0.4, 0.6, 0.5, 0.5), (80, 64)))
    save_camera(saved, tmp_path / "new")
    loaded = load_camera(str(tmp_path / "new" / "camera.txt"))
    assert (loaded.lens, loaded.view) == (saved.lens, saved.view)
    np.testing.assert_allclose(loaded.inverse_response, CURVE, atol=1e-10)
    np.testing.assert_allclose(loaded.vignette, vignette, atol=1e-5)
    np.testing.assert_array_equal(loaded.mask, saved.mask)


def test_a_linear_camera_is_saved_with_the_256_values_that_dso_needs(tmp_path):
    save_camera(Camera(LENS, [0, 1]), tmp_path)
    np.testing.assert_allclose(np.loadtxt(tmp_path / "pcalib.txt"), np.arange(256), atol=1e-8)


@pytest.mark.parametrize(
    "content",
    [
        " ".join(NUMERALS) + " \n",
        ",".join(NUMERALS),
        ("\t".join(NUMERALS) + "\r\n").encode("utf-16"),
        "irradiance\r\n\r\n" + "\r\n".join(NUMERALS),
        "# inverse response\n[" + ", ".join(NUMERALS) + "]",
        ";".join(NUMERALS).replace(".", ","),
        "\n".join(NUMERALS).replace(".", ","),
    ],
    ids=["clean", "commas", "utf-16", "column", "list", "decimal commas", "decimal column"],
)
def test_pcalib_as_people_save_it(folder, content):
    np.testing.assert_allclose(response_of(folder, content), CURVE, atol=1e-8)


def test_a_16_bit_response_keeps_all_its_levels(folder):
    response = response_of(folder, " ".join(map(str, range(65536))))
    np.testing.assert_allclose(response, np.linspace(0, 1, 65536))


def test_a_slight_dip_is_repaired_with_a_warning(folder, caplog):
    dipped = 255 * CURVE
    dipped[100] = dipped[99] - 0.008
    response = response_of(folder, " ".join(map(str, dipped)))
    assert np.diff(response).min() >= 0
    np.testing.assert_allclose(np.delete(response, 100), np.delete(CURVE, 100), atol=1e-12)
    assert "dips by 0.008 at pixel value 100" in caplog.text


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (NUMERALS[:255], "255 values"),
        (["-nan"] * 6 + NUMERALS[6:], "NaN"),
        (NUMERALS[::-1], "does not rise"),
        (map(str, np.linspace(251, 255, 256)), "runs from 251 to 255"),
        (["0"] * 256, "does not rise"),
        ([*NUMERALS[:200], "3", *NUMERALS[201:]], "dips .* at pixel value 200"),
    ],
)
def test_a_failed_response_is_refused(folder, values, cause):
    with pytest.raises(InputError, match=rf"pcalib\.txt.*{cause}"):
        response_of(folder, " ".join(values))


@pytest.mark.parametrize("name", ["vignette.png", "mask.png"])
def test_a_table_of_another_size_is_refused_with_both_sizes(folder, name):
    Image.new("L", (1280, 1024), 255).save(folder / name)
    with pytest.raises(InputError, match=rf"{name}.*1280 x 1024.*96 x 64"):
        load_camera(folder)


def test_a_vignette_is_divided_by_its_maximum_and_masked_where_black(folder):
    pixels = np.full((64, 96), 100, np.uint8)
    pixels[0, :2] = 200, 0
    Image.fromarray(pixels).save(folder / "vignette.png")
    camera = load_camera(folder)
    assert (camera.vignette[0, 0], camera.vignette[9, 9]) == (1, 0.5)
    assert np.argwhere(~camera.mask).tolist() == [[0, 1]]


def test_a_missing_calibration_says_how_to_get_one(tmp_path):
    with pytest.raises(InputError, match="edge-dso calibrate"):
        load_camera(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        load_camera(tmp_path / "nothing.yaml")


@pytest.mark.parametrize(("white_rows", "warning"), [(90, ""), (5, "hides 95% of the frame")])
def test_a_mask_that_seems_inverted_is_named(tmp_path, caplog, white_rows, warning):
    write_mask(tmp_path / "mask.png", np.indices((100, 64))[0] < white_rows)
    assert read_mask(tmp_path / "mask.png").sum() == 64 * white_rows
    assert warning in caplog.text if warning else not caplog.text
