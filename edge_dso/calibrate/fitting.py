"""The least-squares tools that the three steps share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def least_squares(
    residuals: Callable[[Array], Array],
    start: Array,
    iterations: int = 30,
    sparsity: tuple[Array, Array] | None = None,
) -> Array:
    """Levenberg-Marquardt with numerical derivatives, for parameters of about unit size.

    `sparsity` gives each parameter the number of a nudge that it may share with others, and a row
    that says which residuals it moves.
    """
    nudges, reach = sparsity or (np.arange(len(start)), np.array(True))
    steps = 1e-6 * (np.unique(nudges)[:, None] == nudges)
    best, errors, damping = start, residuals(start), 1e-4
    for _ in range(iterations):
        slopes = np.stack([residuals(best + step) - errors for step in steps]) / steps.max()
        jacobian = slopes[nudges] * reach
        hessian, gradient, cost = jacobian @ jacobian.T, jacobian @ errors, errors @ errors
        scales = np.diag(np.diag(hessian) + 1e-12)
        while True:
            trial = best - np.linalg.solve(hessian + damping * scales, gradient)
            with np.errstate(all="ignore"):
                trial_errors = residuals(trial)
                trial_cost = trial_errors @ trial_errors
            if trial_cost < cost:
                break
            damping *= 10
            if damping > 1e6:
                return best
        best, errors, damping = trial, trial_errors, max(damping / 10, 1e-9)
        if trial_cost > cost * (1 - 1e-4):
            break
    return best


def spline_basis(positions: Array, count: int) -> Array:
    """`count` uniform cubic B-splines over [0, 1], as a new last axis of `positions`."""
    distance = np.abs(np.clip(positions, 0, 1)[..., None] * (count - 3) + 1 - np.arange(count))
    basis: Array = (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
    return basis


def robust_spread(errors: Array) -> float:
    """The standard deviation of the errors that are not outliers."""
    return 1.4826 * float(np.median(np.abs(errors)))


def robust_weights(errors: Array, spread: float) -> Array:
    """Cauchy weights: near one for ordinary errors, and towards zero for outliers."""
    weights: Array = 1 / (1 + (errors / (2.4 * spread)) ** 2)
    return weights


def rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
