"""Projection against OpenCV's, its inverse, and the working image."""

import cv2
import numpy as np
import pytest

from edge_dso.camera import Camera, Lens
from edge_dso.camera.rectification import View
from edge_dso.errors import InputError
from edge_dso.odometry.presets import PRESETS

FAST, FULL = PRESETS["fast"], PRESETS["full"]
INTRINSICS = (752, 480, 460.0, 458.0, 370.0, 245.0)
LENSES = {
    "pinhole": Lens("pinhole", *INTRINSICS),
    "radtan": Lens("radtan", *INTRINSICS, (-0.28, 0.07, 0.002, -0.001)),
    "k3": Lens("radtan", *INTRINSICS, (-0.27, -0.04, 0.002, -0.0003, 0.24)),
    "rational": Lens("radtan", *INTRINSICS, (0.5, -0.1, 0.001, 0.002, 0.02, 0.8, -0.05, 0.03)),
    "equidistant": Lens("equidistant", *INTRINSICS, (-0.014, 0.02, -0.013, 0.0025)),
    "fov": Lens("fov", *INTRINSICS, (0.93,)),
}
WIDE = {
    "double_sphere": Lens("double_sphere", 752, 480, 240, 239, 370, 245, (-0.24, 0.57)),
    "extended_unified": Lens("extended_unified", 752, 480, 300, 299, 370, 245, (0.6, 1.1)),
    "omni": Lens("omni", 752, 480, 800, 798, 370, 245, (1.6, -0.06, 0.18, 0.002, -0.001)),
}
FISHEYE_220 = Lens("equidistant", 1280, 960, 330, 330, 650, 470, (0.003, 0.0007, -0.0002, 0))


def random_rays(count=500):
    rng = np.random.default_rng(0)
    return np.c_[rng.uniform(-0.7, 0.7, (count, 2)), np.ones(count)] * rng.uniform(1, 9, (count, 1))


@pytest.mark.parametrize("name", sorted(set(LENSES) - {"fov"}))
def test_projection_agrees_with_opencv(name):
    lens, rays = LENSES[name], random_rays()
    matrix = np.array([[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]])
    project = cv2.fisheye.projectPoints if name == "equidistant" else cv2.projectPoints
    distortion = np.array(lens.distortion or (0.0,) * 4)
    theirs = project(rays[:, None], np.zeros((3, 1)), np.zeros((3, 1)), matrix, distortion)[0]
    np.testing.assert_allclose(lens.project(rays), theirs.reshape(-1, 2), atol=1e-6)


def test_fov_projection_follows_devernay_and_faugeras():
    lens, rays = LENSES["fov"], random_rays()
    plane = rays[:, :2] / rays[:, 2:]
    radius = np.linalg.norm(plane, axis=1, keepdims=True)
    bent = plane * np.arctan(2 * radius * np.tan(0.93 / 2)) / (0.93 * radius)
    np.testing.assert_allclose(lens.project(rays), bent * (460, 458) + (370, 245), atol=1e-6)


@pytest.mark.parametrize("name", WIDE)
def test_wide_models_follow_their_papers_even_behind_the_camera(name):
    lens, rays = WIDE[name], np.r_[random_rays(), [[1, 0.5, -0.1]]]
    (x, y, z), k, d = rays.T, lens.distortion, np.linalg.norm(rays, axis=1)
    if name == "double_sphere":
        depth = k[1] * np.sqrt(x * x + y * y + (k[0] * d + z) ** 2) + (1 - k[1]) * (k[0] * d + z)
    elif name == "extended_unified":
        depth = k[0] * np.sqrt(k[1] * (x * x + y * y) + z * z) + (1 - k[0]) * z
    else:
        depth = z + k[0] * d
    matrix = np.array([[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]], float)
    distortion = np.array(k[1:] if name == "omni" else [0.0] * 4)
    theirs = cv2.projectPoints(np.c_[x, y, depth], np.zeros(3), np.zeros(3), matrix, distortion)[0]
    np.testing.assert_allclose(lens.project(rays), theirs.reshape(-1, 2), atol=1e-6)
    assert np.isnan(lens.project([0.05, 0, -1])).all()
    assert np.isfinite(Camera(lens).rectification(FAST).remap_xy).all()


@pytest.mark.parametrize(
    "lens", [*LENSES.values(), *WIDE.values(), FISHEYE_220], ids=lambda lens: lens.model
)
def test_unproject_inverts_project_over_the_whole_frame(lens):
    pixels = np.random.default_rng(1).uniform(0, 1, (400, 2)) * (lens.width, lens.height)
    pixels[0] = lens.cx, lens.cy
    rays = lens.unproject(pixels)
    np.testing.assert_allclose(np.linalg.norm(rays, axis=1), 1)
    np.testing.assert_allclose(lens.project(rays), pixels, atol=1e-5)


def test_a_ray_past_the_fold_of_the_polynomial_or_behind_has_no_pixel():
    lens = Lens("radtan", *INTRINSICS, (-0.4, 0, 0, 0))
    assert np.isnan(lens.project([[1.5, 0, 1], [0.1, 0, -1]])).all()
    assert np.isnan(lens.unproject([751, 479])).all()


def random_lens(rng):
    width, height = rng.integers(200, 1500, 2).tolist()
    model = rng.choice(["radtan", "equidistant", "fov"])
    focal = max(width, height) * rng.uniform(0.2 if model == "equidistant" else 0.45, 1.5)
    distortion = {
        "radtan": rng.uniform(-1, 1, 5) * (0.4, 0.1, 0.02, 0.02, 0.02),
        "equidistant": rng.uniform(-1, 1, 4) * (0.1, 0.03, 0.01, 0.003),
        "fov": [rng.uniform(0.1, 1.5)],
    }[model]
    centre = rng.uniform(0.4, 0.6, 2) * (width, height)
    return Lens(
        str(model), width, height, focal, focal * rng.uniform(0.9, 1.1), *centre, distortion
    )


def test_crop_gives_every_working_pixel_its_true_source():
    rng = np.random.default_rng(2)
    for lens in [FISHEYE_220, *(random_lens(rng) for _ in range(40))]:
        view = Camera(lens).rectification(FAST)
        assert view.width * view.height <= FAST.pixels
        assert view.remap_xy.min() >= 0, lens  # which NaN fails too
        assert (view.remap_xy.max(axis=(0, 1)) <= (lens.width - 1, lens.height - 1)).all()
        y, x = np.mgrid[: view.height : 9, : view.width : 9]
        rays = np.dstack([(x - view.cx) / view.fx, (y - view.cy) / view.fy, np.ones(x.shape)])
        np.testing.assert_allclose(view.remap_xy[::9, ::9], lens.project(rays), atol=0.01)


@pytest.mark.parametrize("name", [*LENSES, "pincushion"])
def test_no_side_of_the_crop_could_move_out(name):
    # A strong tangential term and a pincushion: a calibration that DSO fails to crop.
    pincushion = 595.2511, 595.2407, 330.8092, 243.9891, (0.0827, -0.0182, 0.0014, 0.0182)
    lens = LENSES.get(name) or Lens("radtan", 640, 480, *pincushion)
    remap = Camera(lens).rectification(FAST).remap_xy
    assert np.isfinite(remap).all()
    for side in (remap[0], remap[-1], remap[:, 0], remap[:, -1]):
        assert np.minimum(side, (lens.width - 1, lens.height - 1) - side).min() < 0.5


def test_a_fisheye_is_cropped_to_120_degrees():
    view = Camera(FISHEYE_220).rectification(FAST)
    assert np.degrees(2 * np.arctan((view.width - 1) / 2 / view.fx)) == pytest.approx(120)


def test_full_shows_the_whole_frame_and_marks_what_has_no_source():
    remap = Camera(LENSES["radtan"], view=View("full")).rectification(FAST).remap_xy
    assert np.isnan(remap).any()
    for corner in ((0, 0), (751, 0), (0, 479), (751, 479)):
        assert np.nanmin(np.linalg.norm(remap - corner, axis=2)) < 3


def test_none_leaves_a_pinhole_frame_as_it_is():
    lens = Lens("pinhole", 321, 243, 300, 310, 150, 120)
    view = Camera(lens, view=View("none", (321, 243))).rectification(FAST)
    assert (view.fx, view.fy, view.cx, view.cy) == (300, 310, 150, 120)
    np.testing.assert_allclose(view.remap_xy, np.dstack(np.mgrid[:243, :321][::-1]), atol=1e-3)


@pytest.mark.parametrize(
    ("frame", "asked", "preset", "working"),
    [
        ((752, 480), (424, 320), FAST, (424, 320)),
        ((752, 480), (333, 211), FAST, (333, 211)),
        ((752, 480), (640, 480), FAST, (424, 320)),
        ((752, 480), (424, 320), FULL, (640, 480)),
        ((1456, 1088), None, FAST, (424, 320)),
        ((1241, 376), None, FAST, (672, 200)),
        ((320, 240), (320, 240), FULL, (320, 240)),
        ((8192, 32), None, FAST, (2048, 64)),
    ],
)
def test_working_size(frame, asked, preset, working):
    lens = Lens("pinhole", *frame, 4000, 4000, frame[0] / 2, frame[1] / 2)
    view = Camera(lens, view=View("crop", asked)).rectification(preset)
    assert (view.width, view.height) == working


def test_a_binned_camera_sees_each_ray_at_the_binned_pixel():
    vignette, mask = np.full((480, 752), 0.5), np.ones((480, 752))
    vignette[0, 0], mask[3, 3] = 0.9, 0
    camera = Camera(LENSES["radtan"], [0, 1], vignette, mask)
    binned, rays = camera.scaled_to(376, 240), random_rays()
    np.testing.assert_allclose(2 * binned.lens.project(rays) + 0.5, camera.lens.project(rays))
    assert binned.vignette[0, 0] == pytest.approx(0.6)
    assert np.argwhere(~binned.mask).tolist() == [[1, 1]]


@pytest.mark.parametrize("size", [(640, 480), (376, 480), (564, 360), (1128, 720)], ids=str)
def test_a_size_that_may_be_a_crop_is_refused(size):
    with pytest.raises(InputError, match=rf"{size[0]} x {size[1]}.*752 x 480"):
        Camera(LENSES["radtan"]).scaled_to(*size)


@pytest.mark.parametrize(
    "tables",
    [
        {"inverse_response": [1, 0]},
        {"inverse_response": [0, np.nan, 1]},
        {"vignette": np.zeros((480, 752))},
        {"vignette": np.full((480, 752), np.nan)},
        {"mask": np.ones((752, 480))},
        {"mask": np.zeros((480, 752))},
    ],
)
def test_a_table_that_the_core_could_not_use_is_refused(tables):
    with pytest.raises(InputError, match=next(iter(tables)).replace("_", " ")):
        Camera(LENSES["pinhole"], **tables)
