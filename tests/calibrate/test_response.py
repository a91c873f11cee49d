from dataclasses import replace

import numpy as np
import pytest
from optics import HEIGHT, LEVELS, SRGB, finish, relative_error, still_scene, sweep, walk

from edge_dso.calibrate.response.step import ResponseStep
from edge_dso.calibrate.step import Refusal
from edge_dso.camera.photometric import read_response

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
