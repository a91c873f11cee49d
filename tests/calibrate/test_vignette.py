from dataclasses import replace

import numpy as np
import pytest
from optics import HEIGHT, SRGB, WIDTH, expose, finish, relative_error, shading, turned, video, walk

from edge_dso.calibrate.step import Refusal
from edge_dso.calibrate.thinned import Thinned
from edge_dso.calibrate.vignette.model import fit_vignette
from edge_dso.calibrate.vignette.pairs import one_leg
from edge_dso.calibrate.vignette.step import VignetteStep
from edge_dso.camera.photometric import read_vignette
from edge_dso.odometry.frame import Frame


def calibrate(frames, response=SRGB, mask=None, flat=False):
    return finish(VignetteStep(frames[0].pixels, response, mask, flat), frames)


def still(light, count=8):
    return [Frame(expose(light, seed=i), i, 1000) for i in range(count)]


@pytest.fixture
def written(tmp_path):
    def read_back(result):
        result.write(tmp_path / "vignette.png")
        return read_vignette(tmp_path / "vignette.png")

    return read_back


def test_recovers_an_off_centre_vignette_from_a_walk(written):
    result = calibrate(walk())
    assert result.good
    assert result.notes == []
    assert relative_error(written(result), shading()) < 0.01


def test_turning_on_the_spot_at_one_exposure_is_enough(written):
    result = calibrate(video(lambda i: turned(0.06 * i, 0.15), 50))
    assert relative_error(written(result), shading()) < 0.015


def test_patches_that_darken_as_they_grow_do_not_tilt_the_map():
    random = np.random.default_rng(0)
    first = random.uniform((20, 20), (WIDTH - 20, HEIGHT - 20), (20000, 2))
    second = first + random.uniform(-20, 20, first.shape)
    growth = 0.02 * (second - first)[:, 1] + random.normal(0, 0.1, len(first))  # as on a floor
    change = -0.004 * growth + random.normal(0, 0.001, len(first))
    vignette = fit_vignette(one_leg(first, second, change, growth), (WIDTH, HEIGHT), False)
    assert vignette.image().min() > 0.997


def test_two_halves_of_a_recording_agree(written):
    first, second = written(calibrate(walk()[:40])), written(calibrate(walk()[40:]))
    assert relative_error(first, second) < 0.01


@pytest.mark.parametrize(
    ("exposure_us", "note"),
    [(None, "Exposures are unknown"), (1000, "does not quite follow the reported exposures")],
)
def test_estimates_exposures_that_are_unknown_or_wrong(exposure_us, note, written):
    result = calibrate([replace(frame, exposure_us=exposure_us) for frame in walk()])
    assert note in result.notes[0]
    assert "hardly observable" in result.notes[0]
    assert relative_error(written(result), shading()) < 0.02


def test_without_a_response_says_that_gamma_is_unobservable(written):
    result = calibrate(walk()[:40], response=None)
    assert "cannot tell a vignette from a gamma curve" in result.notes[0]
    assert relative_error(written(result), shading() ** (1 / 2.1)) < 0.03


def test_ignores_what_the_mask_hides(written):
    mask = np.ones((HEIGHT, WIDTH), bool)
    mask[:, :50] = False
    frames = [
        replace(frame, pixels=frame.pixels // (2 - mask).astype(np.uint8)) for frame in walk()
    ]
    vignette = written(calibrate(frames, mask=mask))
    assert relative_error(vignette[mask], shading()[mask]) < 0.01


@pytest.mark.parametrize("count", [1, 20])
def test_recovers_the_vignette_from_a_flat_field(count, written):
    result = calibrate(still(0.7 * shading(), count), flat=True)
    assert result.good
    assert relative_error(written(result), shading()) < 0.005


def test_a_long_recording_is_thinned_evenly():
    kept = Thinned(100)
    for number in range(10_000):
        kept.add(number)
    assert kept.items == list(range(0, 10_000, 128))


def test_tells_a_hasty_user_to_move_slower():
    for frames, hasty in ((walk()[::9], True), (walk()[:9], False)):
        step = VignetteStep(frames[0].pixels, SRGB, None, flat=False)
        for frame in frames:
            step.add(frame)
        assert ("move slower" in step.hint) == hasty


def half_dark():
    lit = np.arange(WIDTH) > 0.6 * WIDTH
    return still(0.7 * shading() * lit)


REFUSALS = {
    "blank wall": (lambda: still(0.7 * shading()), False, "no texture to follow"),
    "lens cap": (lambda: still(0 * shading()), False, "cannot be followed|no texture"),
    "standing": (lambda: video(lambda i: turned(), 8), False, "the camera hardly moved"),
    "too fast": (lambda: walk()[::9], False, "cannot be followed"),
    "only rolling": (lambda: video(lambda i: turned(roll=0.06 * i), 40), False, "uncertain by"),
    "not flat": (lambda: walk()[:4], True, "no vignette explains"),
    "flat, saturated": (lambda: still(2 * shading()), True, "use less light"),
    "flat, dark": (lambda: still(0.02 * shading()), True, "use more light"),
    "flat, half dark": (half_dark, True, "of the image was measured"),
}


@pytest.mark.parametrize(("frames", "flat", "cause"), REFUSALS.values(), ids=REFUSALS)
def test_refuses(frames, flat, cause):
    with pytest.raises(Refusal, match=cause):
        calibrate(frames(), flat=flat)
