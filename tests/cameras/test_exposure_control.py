"""Automatic exposure, in a loop with a sensor that obeys late."""

from collections import deque

import numpy as np
import pytest

from edge_dso.sources.exposure import AutoExposure, Exposure, ExposureLimits

LIMITS = ExposureLimits(Exposure(30, 1), Exposure(4000, 16))
TEXTURE = np.random.default_rng(0).uniform(0.3, 1.7, (64, 64))


def fly(scenes, delay=6, gamma=1.0, control=None):
    """The exposure that each scene was taken with, and the last image."""
    control = control or AutoExposure(LIMITS, Exposure(1000, 1), linear=gamma == 1)
    on_their_way, had = deque([control.command] * (delay + 1)), []
    for scene in scenes:
        had.append(on_their_way.popleft())
        light = (scene * had[-1].product_us / 5000).clip(0, 1)
        pixels = (65535 * light ** (1 / gamma)).astype(np.uint16)
        on_their_way.append(control.update(pixels, had[-1].product_us))
    return had, light


@pytest.mark.parametrize("gamma", [1.0, 2.2])
@pytest.mark.parametrize("delay", [0, 2, 6, 20])
@pytest.mark.parametrize("brightness", [0.03, 0.4, 4, 25])
def test_it_settles_in_bounded_steps_without_swinging(brightness, delay, gamma):
    had, light = fly([brightness * TEXTURE] * 120, delay, gamma)
    steps = np.diff(np.log([exposure.product_us for exposure in had]))
    assert np.abs(steps).max() <= np.log(1.25) + 1e-9
    assert np.all(steps >= 0) or np.all(steps <= 0)
    assert not steps[-30:].any()
    assert light.mean() == pytest.approx(0.22, rel=0.16)


def test_gain_rises_only_once_the_shutter_is_at_its_cap_and_falls_first():
    had, _ = fly([0.03 * TEXTURE] * 40 + [3 * TEXTURE] * 60)
    assert max(exposure.gain for exposure in had) > 5
    assert had[-1].time_us < 1000
    assert all(exposure.gain == 1 or exposure.time_us == 4000 for exposure in had)


@pytest.mark.parametrize(("level", "limit"), [(0, LIMITS.most), (1e6, LIMITS.least)])
def test_black_and_white_stop_at_the_limits_and_it_comes_back(level, limit):
    had, light = fly([level * TEXTURE] * 60 + [TEXTURE] * 60)
    assert had[59] == limit
    assert light.mean() == pytest.approx(0.22, rel=0.16)


def test_slight_changes_of_light_leave_the_exposure_alone():
    had, _ = fly([(1.1 + 0.08 * np.sin(frame)) * TEXTURE for frame in range(60)])
    assert len(set(had)) == 1


@pytest.mark.parametrize("delay", [0, 2, 6])
@pytest.mark.parametrize("period", [15, 30, 90])
def test_light_that_comes_and_goes_is_not_taken_for_a_swing(period, delay):
    control = AutoExposure(LIMITS, Exposure(1000, 1), linear=True)
    scenes = [2 ** np.sin(2 * np.pi * frame / period) * TEXTURE for frame in range(300)]
    fly(scenes, delay, control=control)
    assert not control.swing.is_misreported and control.swing.damping == 1


def test_a_camera_is_trusted_again_once_the_light_stops_flashing():
    control = AutoExposure(LIMITS, Exposure(1000, 1), linear=True)
    fly([(1.4 if frame % 2 else 0.7) * TEXTURE for frame in range(30)], 0, control=control)
    assert control.swing.is_misreported
    _, light = fly([0.3 * TEXTURE] * 60, 0, control=control)
    assert not control.swing.is_misreported and light.mean() == pytest.approx(0.22, rel=0.16)


def test_a_bright_patch_is_kept_from_saturating():
    scene = np.ones((64, 64))
    scene[:10] = 25
    _, light = fly([scene] * 80)
    assert 0.6 < light.max() < 1
