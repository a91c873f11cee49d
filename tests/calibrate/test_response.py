from dataclasses import replace

import numpy as np
import pytest
from optics import (
    HEIGHT,
    LEVELS,
    SRGB,
    WIDTH,
    expose,
    finish,
    relative_error,
    still_scene,
    sweep,
    walk,
)

from edge_dso.calibrate.response.step import ResponseStep
from edge_dso.calibrate.step import Refusal
from edge_dso.camera.photometric import read_response
from edge_dso.odometry.frame import Frame

S_CURVE = 0.15 * LEVELS + 0.45 * LEVELS**2 + 0.4 * LEVELS**7


def calibrate(frames):
    return finish(ResponseStep(frames[0].pixels), frames)


@pytest.fixture
def written(tmp_path):
    def read_back(result):
        result.write(tmp_path / "pcalib.txt")
        assert np.all(np.diff(np.loadtxt(tmp_path / "pcalib.txt")) > 0)
        return read_response(tmp_path / "pcalib.txt")

    return read_back


@pytest.mark.parametrize("truth", [SRGB, S_CURVE], ids=["sRGB", "S-curve"])
def test_recovers_the_curve(truth, written):
    result = calibrate(sweep(inverse_response=truth, noise=0.0005))
    assert result.good
    assert relative_error(written(result)[10:246], truth[10:246]) < 0.003


def test_noisy_gamma_curve_rises_strictly_and_stays_near_the_truth(written):
    truth = LEVELS**2.2
    response = written(calibrate(sweep(inverse_response=truth, noise=0.01)))
    assert relative_error(response[60:246], truth[60:246]) < 0.02


@pytest.mark.parametrize(("black", "white"), [(16, 235), (240, 4095), (4096, 65535)])
def test_finds_black_and_saturation_at_any_depth(black, white, written):
    result = calibrate(sweep(inverse_response=LEVELS, black=black, white=white))
    response = written(result)
    assert len(response) == (256 if white < 256 else 65536)
    truth = np.interp(np.arange(len(response)), (black, white), (0, 1))
    assert np.abs(response - truth).max() < 0.004
    assert any(note.startswith("Black is at level") for note in result.notes)


def test_unseen_shadows_give_a_finite_curve_and_a_warning(written):
    result = calibrate(sweep(shortest=0.2))
    assert not result.good
    assert any("are extrapolated: add shorter" in note for note in result.notes)
    assert relative_error(written(result)[40:246], SRGB[40:246]) < 0.01


def test_two_halves_of_a_sweep_agree_in_any_order(written):
    frames = sweep(count=24)
    first, second = written(calibrate(frames[::2])), written(calibrate(frames[::-2]))
    assert relative_error(first[20:246], second[20:246]) < 0.005


def test_a_blank_wall_is_not_taken_for_motion(written):
    wall = np.full_like(still_scene(), 0.4)
    response = written(calibrate(sweep(count=26, light=lambda i: wall, noise=0.004)))
    assert relative_error(response[40:240], SRGB[40:240]) < 0.01


@pytest.mark.parametrize(("share", "unrest"), [(0.001, 0.3), (0.01, 0.3), (0.005, 1)])
def test_a_few_small_lamps_may_waver(share, unrest, written):
    lamps = np.random.default_rng(0).random((HEIGHT // 4, WIDTH // 4)) < share
    lamps = lamps.repeat(4, 0).repeat(4, 1)
    wavering = np.random.default_rng(1).uniform(1 - unrest, 1 + unrest, 14)
    frames = sweep(0.0005, 5, 14, lambda i: np.where(lamps, 40 * wavering[i], still_scene()))
    assert relative_error(written(calibrate(frames))[30:246], SRGB[30:246]) < 0.01


def test_a_frame_with_a_shadow_on_it_is_left_out(written):
    result = calibrate(sweep(light=lambda i: still_scene() * (0.7 if i == 13 else 1)))
    assert not result.good and any(note.startswith("Left out") for note in result.notes)
    assert relative_error(written(result)[20:246], SRGB[20:246]) < 0.01


def test_binned_colours_that_turn_white_at_different_levels(written):
    clips_at = np.linspace(0.55, 0.9, WIDTH)
    frames = [
        replace(frame, pixels=np.where(frame.pixels > 65535 * clips_at, 65535, frame.pixels))
        for frame in sweep(inverse_response=LEVELS, white=65535, noise=0.001)
    ]
    response = written(calibrate(frames))
    assert relative_error(response[2000:50000], np.arange(2000, 50000)) < 0.01


def exposed(had, said=None, light=lambda index: 1):
    """A sweep in any order, whose frames need not have had what is said of them."""
    return [
        Frame(expose(still_scene() * light(i) * share, seed=i), i, 1000 * (said or had)[i])
        for i, share in enumerate(had)
    ]


UP = np.geomspace(0.01, 4, 16).tolist()
UP_AND_DOWN = np.geomspace(0.05, 3, 20).tolist() + np.geomspace(2.2, 0.02, 12).tolist()
MISTAKEN = [share * (1 + 0.15 * np.sin(2.3 * i)) for i, share in enumerate(UP)]


def blinds(index):
    rows = np.arange(HEIGHT)[:, None] + 4 * np.sin(1.7 * index)
    return (0.5 + 0.4 * np.sin(rows / 7)) * np.ones(WIDTH)


def passing_lorry(index):
    scene = still_scene().copy()
    scene[90:120] *= 1 + 0.8 * np.sin(2 * index)
    return scene


def reporting(frames, exposure_us):
    return [replace(frame, exposure_us=exposure_us(i)) for i, frame in enumerate(frames)]


def bands(index):
    return still_scene() * (1 + 0.3 * np.sin(np.arange(HEIGHT) / 9 + 2 * index))[:, None]


def automatic_contrast(index):
    middle = np.median(still_scene())
    return middle * (still_scene() / middle) ** (1 + 0.3 * (-1) ** index)


REFUSALS = {
    "zero exposures": (lambda: reporting(sweep(), lambda i: 0), "no frame reports its exposure"),
    "one exposure": (lambda: sweep(0.5, 0.5), "at one exposure the response is unobservable"),
    "flying": (walk, "the camera or the scene moved"),
    "knocked": (
        lambda: sweep(light=lambda i: np.roll(still_scene(), 8 * (i > 14), axis=1)),
        "the camera or the scene moved",
    ),
    "flicker": (
        lambda: sweep(light=lambda i: still_scene() * (1 + 0.15 * np.sin(2.3 * i))),
        "the light flickers: frames are",
    ),
    "flicker, rolling shutter": (lambda: sweep(light=bands), "the light flickers, and draws bands"),
    "a cloud": (
        lambda: exposed(UP_AND_DOWN, light=lambda i: 1 - 0.3 * (i > 16)),
        "the light changed during the sweep",
    ),
    "late exposures": (
        lambda: exposed(UP_AND_DOWN[:1] + UP_AND_DOWN[:-1], UP_AND_DOWN),
        "belong to neighbouring frames",
    ),
    "rounded exposures": (
        lambda: exposed([2 ** np.round(np.log2(share)) for share in UP], UP),
        "rounds or limits its exposures",
    ),
    "wrong exposures": (lambda: exposed(MISTAKEN * 2, UP * 2), "the reported exposures are wrong"),
    "nodding at blinds": (lambda: sweep(light=blinds), "the camera or the scene moved"),
    "something wide passes": (lambda: sweep(light=passing_lorry), "the camera or the scene moved"),
    "ignored commands": (
        lambda: reporting(sweep(0.8, 0.8), lambda i: 100 * 1.3**i),
        "the camera ignores or undoes commands",
    ),
    "automatic contrast": (
        lambda: sweep(0.004, 1.5, light=automatic_contrast),
        "no one curve fits",
    ),
    "narrow": (lambda: sweep(0.5, 2), "too narrow, with 20 useful exposures over a factor of 4"),
    "few": (lambda: sweep(0.05, 2, count=4), "too narrow, with 4 useful exposures"),
    "dim": (lambda: sweep(longest=0.2), "too narrow, as it reaches only level"),
    "lens cap": (lambda: sweep(light=lambda i: 0 * still_scene(), noise=0), "reaches only level"),
    "dazzled": (lambda: sweep(100, 1000), "never shows shadows"),
}


@pytest.mark.parametrize(("frames", "cause"), REFUSALS.values(), ids=REFUSALS)
def test_refuses(frames, cause):
    with pytest.raises(Refusal, match=cause):
        calibrate(frames())


def test_tells_a_moving_user_to_hold_still():
    moving, still = walk()[::8], sweep(0.5, 1, count=3)
    for frames, warned in ((moving, True), (still, False)):
        step = ResponseStep(frames[0].pixels)
        for frame in frames:
            step.add(frame)
        assert ("hold still" in step.hint) == warned
