"""The vignette model, and its fit to pairs.

Its logarithm is a spline of the distance from a free centre, plus a cubic in x and y for what is
not round. The cubic is held near zero, so that it counts only where the data insist.

A patch that comes nearer shows finer texture, which shifts the mean of its logarithm. In forward
flight that would pass for a tilt, so one more parameter ties a pair's change to its growth.
"""

from dataclasses import dataclass

import numpy as np

from edge_dso.calibrate.fitting import Array, robust_spread, robust_weights, spline_basis
from edge_dso.calibrate.vignette.pairs import Pairs

_SPLINES = 12
_POWERS = [(i, j) for i in range(4) for j in range(4) if 0 < i + j <= 3]
_RADII = np.linspace(0, 1.15, 2000)
"""In half diagonals, with room for a centre that is off the middle."""
_BASIS = spline_basis(_RADII / _RADII[-1], _SPLINES)
_DARKEST = 0.02
_CENTRE, _RADIAL, _CUBIC = slice(0, 2), slice(2, 2 + _SPLINES), slice(2 + _SPLINES, -1)
_GROWTH = -1
_COUNT = 2 + _SPLINES + len(_POWERS) + 1
# Errors of neighbouring patches and legs are alike, so only one pair in this many is news.
_PAIRS_PER_FACT = 30


@dataclass(frozen=True)
class Vignette:
    size: tuple[int, int]
    parameters: Array
    covariance: Array

    @property
    def centre_xy(self) -> Array:
        centre: Array = self._middle + self.parameters[_CENTRE] * self._half_diagonal
        return centre

    def log_gain(self, xy: Array) -> Array:
        """At frame pixels, up to a constant."""
        unit = (xy - self._middle) / self._half_diagonal
        radius = np.hypot(*(unit - self.parameters[_CENTRE]).T)
        radial = np.interp(radius, _RADII, _BASIS @ self.parameters[_RADIAL])
        return np.asarray(radial + _cubic_terms(unit) @ self.parameters[_CUBIC])

    def slopes(self, xy: Array) -> Array:
        """Derivatives of `log_gain` by the parameters."""
        unit = (xy - self._middle) / self._half_diagonal
        offset = unit - self.parameters[_CENTRE]
        radius = np.hypot(*offset.T) + 1e-9
        nearest = np.minimum(np.rint(radius / _RADII[1]), len(_RADII) - 1).astype(int)
        falloff = np.gradient(_BASIS @ self.parameters[_RADIAL], _RADII)[nearest]
        by_centre = -offset * (falloff / radius)[:, None]
        return np.hstack([by_centre, _BASIS[nearest], _cubic_terms(unit), np.zeros((len(xy), 1))])

    def errors(self, pairs: Pairs, free_exposures: bool) -> Array:
        errors = pairs.change - self.log_gain(pairs.second_xy) + self.log_gain(pairs.first_xy)
        errors -= self.parameters[_GROWTH] * pairs.growth
        return less_exposures(errors, pairs.leg) if free_exposures else np.asarray(errors)

    def uncertainty(self, xy: Array) -> float:
        """The relative error to be expected over these pixels, after one scale factor."""
        slopes = self.slopes(xy)
        slopes -= slopes.mean(axis=0)
        return float(np.sqrt(np.mean(np.sum((slopes @ self.covariance) * slopes, axis=1))))

    def image(self) -> Array:
        """Frame-sized, with its brightest pixel at one."""
        width, height = self.size
        log_gain = np.empty((height, width), np.float32)
        for y in range(height):
            log_gain[y] = self.log_gain(np.stack([np.arange(width), np.full(width, y)], axis=1))
        return np.asarray(np.maximum(np.exp(log_gain - log_gain.max()), _DARKEST))

    @property
    def _middle(self) -> Array:
        return np.asarray(np.subtract(self.size, 1) / 2)

    @property
    def _half_diagonal(self) -> float:
        return float(np.hypot(*self.size)) / 2


def fit_vignette(pairs: Pairs, size: tuple[int, int], free_exposures: bool) -> Vignette:
    """Gauss-Newton with robust weights. With `free_exposures` each leg has an offset of its own."""
    prior, weights = _prior(), np.ones(len(pairs))
    vignette = Vignette(size, np.zeros(_COUNT), np.linalg.inv(prior))
    for iteration in range(8):
        errors = vignette.errors(pairs, free_exposures)
        spread = max(robust_spread(errors), 1e-3)
        if iteration > 0:
            weights = robust_weights(errors, spread)
        slopes = vignette.slopes(pairs.second_xy) - vignette.slopes(pairs.first_xy)
        slopes[:, _GROWTH] = pairs.growth
        if free_exposures:
            slopes = np.stack([_less_leg_means(c, pairs.leg, weights) for c in slopes.T], axis=1)
        weighted = slopes.T * (weights / (spread**2 * _PAIRS_PER_FACT))
        covariance = np.linalg.inv(weighted @ slopes + prior)
        step = covariance @ (weighted @ errors - prior @ vignette.parameters)
        vignette = Vignette(size, vignette.parameters + step, covariance)
    return vignette


def less_exposures(changes: Array, leg: Array) -> Array:
    """Without what each leg has in common, which a change of exposure would explain as well."""
    weights = np.ones(len(changes))
    for _ in range(3):
        changes = _less_leg_means(changes, leg, weights)
        weights = robust_weights(changes, max(robust_spread(changes), 1e-3))
    return changes


def _cubic_terms(unit_xy: Array) -> Array:
    x, y = (np.vander(axis, 4, increasing=True) for axis in unit_xy.T)
    return np.stack([x[:, i] * y[:, j] for i, j in _POWERS], axis=1)


def _less_leg_means(values: Array, leg: Array, weights: Array) -> Array:
    means = np.bincount(leg, weights * values) / (np.bincount(leg, weights) + 1e-12)
    centred: Array = values - means[leg]
    return centred


def _prior() -> Array:
    """What is believed of a lens before any data, as an inverse covariance."""
    rows = np.eye(_COUNT)
    radial = rows[_RADIAL]
    beliefs = np.vstack(
        [
            rows[_CENTRE] / 0.1,
            radial[1:2],  # Fixes the constant, which no pair can see.
            (radial[2:3] - radial[0:1]) / 1e-4,  # Level at the centre.
            np.diff(radial, 2, axis=0) / 0.1,
            np.diff(radial, 3, axis=0) / 0.01,
            rows[_CUBIC] / 0.01,
            rows[_GROWTH] / 0.005,
        ]
    )
    prior: Array = beliefs.T @ beliefs
    return prior
