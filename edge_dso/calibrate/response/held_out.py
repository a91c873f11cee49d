"""How well a sweep's exposures predict each other."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge_dso.calibrate.fitting import Array, robust_spread
from edge_dso.calibrate.response.curve import fit_curve
from edge_dso.calibrate.response.sweep import Table

_FOLDS = 3
_LEAST_SHARE = 0.03
"""A frame in which far less is tested than in the others shows only lamps, and does not count."""


@dataclass(frozen=True)
class FrameErrors:
    """The relative error in light that all of a frame shares, in the order of the sweep."""

    frames: Array
    errors: Array
    weights: Array
    """The share of the image that was tested."""

    def rms(self, values: Array | None = None) -> float:
        values = self.errors if values is None else values
        return float(np.sqrt(np.average(np.square(values), weights=self.weights)))


@dataclass(frozen=True)
class HeldOut:
    """The table's entries in the mid-tones and highlights, each predicted without its exposure."""

    frames: Array
    levels: Array
    errors: Array
    """Relative, in light."""
    shares: Array
    """Of the image's pixels."""

    @cached_property
    def shared(self) -> FrameErrors:
        frames, owners = np.unique(self.frames, return_inverse=True)
        errors = np.array([np.median(self.errors[self.frames == frame]) for frame in frames])
        shares = np.bincount(owners, self.shares)
        return FrameErrors(frames, errors, shares * (shares > _LEAST_SHARE * shares.max()))

    @property
    def own_spread(self) -> float:
        """What is left besides the errors that whole frames share."""
        owners = np.searchsorted(self.shared.frames, self.frames)
        return robust_spread(self.errors - self.shared.errors[owners])


def hold_out(table: Table) -> HeldOut:
    folds = np.unique(table.exposures_us, return_inverse=True)[1] % _FOLDS
    errors = np.full(table.levels.shape, np.nan)
    for fold in range(_FOLDS):
        seen = table.of_frames(folds != fold)
        curve = fit_curve(seen)
        expected = np.outer(table.exposures_us, curve.scene(seen))
        # Near black, an error relative to so little light would say nothing of the curve.
        lit = (table.levels > curve.black + 0.1) & (expected > 0)
        tested = (table.weights > seen.weights) & lit
        errors[tested] = curve.light(table.levels[tested]) / expected[tested] - 1
    tested = np.isfinite(errors)
    frames, groups = np.nonzero(tested)
    return HeldOut(frames, table.levels[tested], errors[tested], table.shares[groups])
