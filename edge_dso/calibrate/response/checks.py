"""What makes a sweep unfit for a response, each with its remedy."""

import numpy as np

from edge_dso.calibrate.fitting import Array
from edge_dso.calibrate.response.sweep import Table, brightness_groups
from edge_dso.calibrate.step import Refusal

STEADY_LIGHT = "use daylight or a lamp that does not flicker, and check the reported exposures"

_FEWEST_EXPOSURES = 5
_NARROWEST_RANGE = 8
_BANDS = 24
_RESTLESS_SHARE = 0.015
"""So much of a still scene may change: lamps, a screen, leaves."""


def require_changing_exposures(exposures_us: Array) -> None:
    if len(exposures_us) == 0:
        raise Refusal(
            "no frame reports its exposure, and without exposures the response is unobservable",
            "give them in milliseconds in the third column of times.txt, or use a camera "
            "whose exposure can be set",
        )
    if exposures_us.max() < 1.05 * exposures_us.min():
        raise Refusal(
            f"every frame reports an exposure of {exposures_us[0] / 1000:.3g} ms, and at one "
            "exposure the response is unobservable",
            "sweep the exposure; if the camera ignores that, calibrate only lens and vignette",
        )


def require_still_scene(samples: Array, depths: Array, white: int) -> None:
    """In a still scene, pixels that are alike in one frame are alike in all.

    What departs from that is noise if neighbours do not share it, and a change if they do.
    """
    groups = np.empty(samples.shape[1], int)
    for number, members in enumerate(brightness_groups(samples)):
        groups[members] = number
    bands = (depths * _BANDS).astype(int)
    changed = banded = 0
    for frame in samples:
        levels = frame / white
        # Binned colours clip at different levels, so a group need not clip together.
        unclipped = levels < 0.995
        departures = (levels - _means(levels, 2 * groups + unclipped)) * unclipped
        here, beside = np.split(departures, 2)
        products = here * beside
        shared = products.clip(
            *np.quantile(products, [_RESTLESS_SHARE, 1 - _RESTLESS_SHARE])
        ).mean()
        if shared > max(0.04 * levels.var(), 0.01**2):
            changed += 1
            banded += _is_banded(_means(here, bands), products.mean())
    if changed <= 0.05 * len(samples):
        return
    # A scene that is itself in stripes draws bands too, when the camera nods.
    ranks = np.split(groups, 2)[0]
    striped = _means(ranks, bands).var() > 0.8 * ranks.var()
    if banded > changed / 2 and not striped:
        raise Refusal("the light flickers, and draws bands across the frames", STEADY_LIGHT)
    raise Refusal(
        f"the camera or the scene moved ({changed} of {len(samples)} frames differ from the rest)",
        "stand the camera on something firm, facing a still scene",
    )


def require_obedience(table: Table) -> None:
    """Under any real response, mid-tones rise at least as the tenth root of the exposure."""
    order = np.argsort(table.exposures_us)
    exposures, levels = table.exposures_us[order], table.levels[order]
    slopes = []
    for short, long in enumerate(np.searchsorted(exposures, 2.5 * exposures)):
        middle = (levels[short] > 0.25) & (levels[short] < 0.7)
        if long < len(exposures) and middle.any():
            rise = np.median(levels[long, middle] / levels[short, middle])
            slopes.append(np.log(rise + 1e-9) / np.log(exposures[long] / exposures[short]))
    if slopes and np.mean(np.abs(slopes) < 0.1) > 0.3:
        raise Refusal(
            "brightness does not follow the exposure, so the camera ignores or undoes commands",
            "switch off its automatic exposure, gain and contrast",
        )


def require_light(table: Table, full_scale: int, least: float) -> None:
    """The sweep must saturate, or else reach `least` of the full scale."""
    if table.white < (64 if table.saturates else least * full_scale):
        raise Refusal(
            f"the sweep is too narrow, as it reaches only level {table.white} of {full_scale}",
            "add light or longer exposures, until part of the image saturates",
        )


def require_range(table: Table) -> None:
    if table.weights.sum() < 20 or table.levels[table.weights > 0].min() > 0.25:
        raise Refusal(
            "the sweep is too narrow, as it never shows shadows and mid-tones",
            "use less light or shorter exposures, until the image is nearly black",
        )
    exposures = np.unique(table.exposures_us[table.weights.any(axis=1)])
    span = exposures[-1] / exposures[0]
    if len(exposures) < _FEWEST_EXPOSURES or span < _NARROWEST_RANGE:
        raise Refusal(
            f"the sweep is too narrow, with {len(exposures)} useful exposures over a factor of "
            f"{span:.1f}",
            f"take at least {_FEWEST_EXPOSURES}, over a factor of {_NARROWEST_RANGE} or more",
        )


def _is_banded(rows: Array, change: float) -> bool:
    """Whether the change runs in rows, all over the image. What passes by covers only some."""
    is_widespread = np.median(np.abs(rows - np.median(rows))) > 0.5 * rows.std()
    return bool(is_widespread and rows.var() > 0.6 * change)


def _means(values: Array, labels: Array) -> Array:
    """For each value, the mean of those with its label."""
    means: Array = (np.bincount(labels, values) / np.maximum(np.bincount(labels), 1))[labels]
    return means
