"""Why whole frames are brighter or darker than their exposures say. Flicker is the last resort."""

from itertools import pairwise

import numpy as np

from edge_dso.calibrate.fitting import Array
from edge_dso.calibrate.response.checks import STEADY_LIGHT
from edge_dso.calibrate.response.held_out import FrameErrors
from edge_dso.calibrate.response.sweep import Table
from edge_dso.calibrate.step import Refusal

_TRUE_EXPOSURES = "give the exposures that the frames really had, as the camera reads them back"
_MOST_STRAYS = 0.12


def stray_frames(shared: FrameErrors) -> Array:
    """The few frames, if there are such, that are far further off than all the others."""
    harm = np.abs(shared.errors) * np.sqrt(shared.weights)
    worst = np.argsort(-harm)[: max(1, int(_MOST_STRAYS * len(harm)))]
    return np.sort(
        shared.frames[
            worst[harm[worst] > max(4 * np.median(harm[shared.weights > 0]), harm.max() / 3)]
        ]
    )


def blame(table: Table, shared: FrameErrors) -> Refusal:
    off = f"frames are {shared.rms():.0%} off what their exposures say"
    if _has_plateaus(table):
        return Refusal(f"the camera rounds or limits its exposures: {off}", _TRUE_EXPOSURES)
    if _left_by_lag(table, shared) < 0.4:
        return Refusal(
            f"the exposures belong to neighbouring frames: {off}",
            "raise camera.control_delay, or move the exposures in times.txt to their own rows",
        )
    if _left_by_exposure(table, shared) < 0.3:
        return Refusal(f"the reported exposures are wrong: {off}, each time alike", _TRUE_EXPOSURES)
    if shared.rms(np.diff(shared.errors, prepend=shared.errors[0])) < 0.9 * shared.rms():
        return Refusal(
            f"the light changed during the sweep: {off}",
            "keep clouds, shadows and lamps steady, and switch off the camera's automatic gain",
        )
    return Refusal(f"the light flickers: {off}", STEADY_LIGHT)


def _has_plateaus(table: Table) -> bool:
    """Whether exposures that are said to differ give the very same image."""
    order = np.argsort(table.exposures_us, kind="stable")
    flat = []
    for short, long in pairwise(order):
        both = (table.weights[[short, long]].min(axis=0) > 0) & (table.levels[short] > 0.2)
        step = np.log(table.exposures_us[long] / table.exposures_us[short])
        if step > 0.05 and table.shares[both].sum() > 0.05:
            rise = np.median(np.log(table.levels[long, both] / table.levels[short, both] + 1e-9))
            flat.append(abs(rise) < 0.02 * step)
    return sum(flat) >= max(2, 0.15 * len(flat))


def _left_by_lag(table: Table, shared: FrameErrors) -> float:
    """The share of the error that is left if frames had the exposures of their neighbours."""
    logs, left = np.log(table.exposures_us), []
    errors = np.log(np.maximum(1 + shared.errors, 0.01))
    for lag in (-2, -1, 1, 2):
        theirs = logs[np.clip(shared.frames - lag, 0, len(logs) - 1)] - logs[shared.frames]
        theirs -= np.average(theirs, weights=shared.weights)
        left.append(shared.rms(errors - theirs) / shared.rms(errors))
    return min(left)


def _left_by_exposure(table: Table, shared: FrameErrors) -> float:
    """How far frames of one exposure differ, as a share of the error. One, without repeats."""
    _, kinds = np.unique(table.exposures_us[shared.frames], return_inverse=True)
    counts = np.bincount(kinds)
    repeated = counts[kinds] > 1
    if repeated.mean() < 0.5:
        return 1.0
    apart = shared.errors - (np.bincount(kinds, shared.errors) / counts)[kinds]
    return shared.rms(apart) / max(shared.rms(shared.errors * repeated), 1e-9)
