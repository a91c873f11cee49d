"""A smooth, strictly rising inverse response, and its fit to a sweep's table."""

from dataclasses import dataclass, replace

import numpy as np

from edge_dso.calibrate.fitting import (
    Array,
    least_squares,
    robust_spread,
    robust_weights,
    spline_basis,
)
from edge_dso.calibrate.response.sweep import Table

_SPLINES = 24
_STIFFNESS = 30.0
_LEAST_RISE = 2e-5
# Even in the square root of the level, as curves bend most in the shadows.
_ROOTS = np.linspace(0, 1, 513)
_LEVELS = _ROOTS**2
_BASIS = spline_basis((_ROOTS[1:] + _ROOTS[:-1]) / 2, _SPLINES)


@dataclass(frozen=True)
class Curve:
    """Light against level, both 1 at white.

    The parameters are the black level and a spline of the slope's logarithm, so that no choice of
    them can make the curve fall.
    """

    parameters: Array

    @property
    def black(self) -> float:
        return float(self.parameters[0])

    def light(self, levels: Array) -> Array:
        light: Array = np.interp(levels, *self._nodes())
        return light

    def inverse_response(self, table: Table, full_scale: int) -> Array:
        """For every pixel value, strictly rising from 0 to 1.

        It is all but flat below black and above saturation, and straight past an unsaturated sweep.
        """
        levels = np.arange(full_scale + 1) / table.white
        light = self.light(levels)
        if not table.saturates:
            light += np.maximum(levels - 1, 0) * self.slope(np.array(1.0))
        # Readers subtract the first entry. Were it above zero, that would shift the whole curve.
        light[0] = 0
        light += np.linspace(0, _LEAST_RISE, len(light))
        return np.asarray(light / light[-1])

    def predict(self, table: Table, scene: Array) -> Array:
        """The table's levels, given the light that each group receives in a microsecond."""
        levels, light = self._nodes()
        # The curve goes straight on past white, so that a fit is drawn back from there.
        beyond = 1 + 100 * (levels[-1] - levels[-2]) / (light[-1] - light[-2])
        wanted = np.outer(table.exposures_us, scene)
        predicted: Array = np.interp(wanted, np.append(light, 101), np.append(levels, beyond))
        return predicted

    def scene(self, table: Table) -> Array:
        """The light that each group receives in a microsecond."""
        exposures = table.exposures_us[:, None]
        weights = table.weights * exposures / self.slope(table.levels) ** 2
        light = (weights * self.light(table.levels)).sum(axis=0)
        scene: Array = light / ((weights * exposures).sum(axis=0) + 1e-30)
        return scene

    def slope(self, levels: Array) -> Array:
        nodes, light = self._nodes()
        middles = (nodes[1:] + nodes[:-1]) / 2
        return np.asarray(np.interp(levels, middles, np.diff(light) / np.diff(nodes)))

    def _nodes(self) -> tuple[Array, Array]:
        rises = np.exp(_BASIS @ self.parameters[1:]) * np.diff(_LEVELS)
        light = np.concatenate([[0], np.cumsum(rises)])
        return self.black + (1 - self.black) * _LEVELS, light / light[-1]


def fit_curve(table: Table) -> Curve:
    curve = _best_power_law(table)
    for _ in range(3):
        errors = _errors(curve, table)
        spread = max(robust_spread(errors[table.weights > 0]), 2e-5)
        weights = table.weights * robust_weights(errors, spread)
        curve = _refine(curve, replace(table, weights=weights), spread)
    return curve


def _refine(curve: Curve, table: Table, spread: float) -> Curve:
    used = table.weights > 0
    scales = np.sqrt(table.weights[used]) / spread

    def residuals(parameters: Array) -> Array:
        log_slopes = parameters[1:]
        misfit = scales * _errors(Curve(parameters), table)[used]
        # The last term fixes the spline's offset, on which the curve does not depend.
        return np.concatenate([misfit, _STIFFNESS * np.diff(log_slopes, 2), log_slopes[-1:]])

    return Curve(least_squares(residuals, curve.parameters, iterations=15))


def _errors(curve: Curve, table: Table) -> Array:
    errors: Array = table.levels - curve.predict(table, curve.scene(table))
    return errors


def _best_power_law(table: Table) -> Curve:
    knots = np.maximum((np.arange(_SPLINES) - 1) / (_SPLINES - 3), 0) ** 2
    darkest = float(table.levels.min())
    candidates = [
        Curve(np.concatenate([[black], (gamma - 1) * np.log(knots + 0.05)]))
        for gamma in np.geomspace(0.7, 8, 15)
        for black in (0, 0.5 * darkest, 0.95 * darkest)
    ]
    return min(candidates, key=lambda curve: np.sum(table.weights * np.abs(_errors(curve, table))))
