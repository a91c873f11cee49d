"""The rotation and the time offset between a camera and a gyro, found from nothing.

Over the same short span, the camera's turn c and the gyro's u obey c = Q (u - bias * span). Taking
out the means takes out the bias, and then the sum of c u' gives Q by its singular vectors.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge_dso.diagnosis.motion import Motion
from edge_dso.rotations import Floats, angle_of, nearest_rotation, to_vector

SPAN_S = 0.15

_COARSE_S, _FINE_S = 0.02, 0.002
_LONGEST_STEP = 4  # in median steps: beyond it the readings have a gap
_OUTLIER = 4  # in median residuals
_FEWEST_SPANS = 10
_PULL = 0.01  # towards the stated rotation, which settles what the turns leave open

Solver = Callable[[Floats], Floats]
"""From a stack of sums of c u' to the Q for each."""


def any_rotation(sums: Floats) -> Floats:
    return nearest_rotation(sums)


def near_rotation(stated: Floats, reach: float) -> Solver:
    """A solver that gives `stated` where the best rotation is further from it than `reach`."""

    def solver(sums: Floats) -> Floats:
        pull = _PULL * stated * np.linalg.norm(sums, axis=(1, 2))[:, None, None]
        pulled = nearest_rotation(sums + pull)
        return np.where((angle_of(pulled @ stated.T) < reach)[:, None, None], pulled, stated)

    return solver


def any_mirror(sums: Floats) -> Floats:
    return -nearest_rotation(-sums)


@dataclass(frozen=True, eq=False)
class Fit:
    rotation: Floats
    """From the gyro's axes to the camera's; it is a mirror if the solver gives those."""
    offset_s: float
    ratio: float
    """What the gyro reads for one rad/s."""
    misfit: float
    """The share of the camera's turning that is left unexplained, by RMS."""
    rates: Floats
    """The RMS rate of turn that both sensors saw, in rad/s, about each of its principal axes."""
    main_axis: Floats
    """The first of those axes, in the camera."""
    seconds: float
    """Of motion that the fit rests on."""

    @property
    def has_two_axes(self) -> bool:
        """Turns about one axis alone leave the rotation about that axis unknown."""
        return bool(self.rates[1] > 2 * self.misfit * np.linalg.norm(self.rates))


class Turns:
    """The camera's turns over short spans, one from each pose, and the gyro's for any offset."""

    def __init__(self, motion: Motion) -> None:
        times = motion.pose_times
        self.frame_s = max(float(np.median(np.diff(times))), 1e-3)
        lag = max(1, round(SPAN_S / self.frame_s))
        spans = times[lag:] - times[:-lag]
        is_whole = motion.stretches[lag:] == motion.stretches[:-lag]
        first = np.flatnonzero(is_whole & (spans > 0) & (spans < 2 * lag * self.frame_s))
        self.starts, self.ends = times[first], times[first + lag]
        turns = motion.rotations[first].swapaxes(1, 2) @ motion.rotations[first + lag]
        self.camera = to_vector(turns) / spans[first, None]
        """As mean rates."""
        self._times, self._gyro = motion.reading_times, motion.readings["gyro"]
        steps = np.diff(self._times)
        self._missing = np.append(0, np.cumsum(steps * (steps > _LONGEST_STEP * np.median(steps))))
        self._angles = self._integral(self._gyro)

    def between(self, start_s: float, end_s: float) -> "Turns":
        """The spans that begin in that time."""
        part, kept = copy(self), (self.starts >= start_s) & (self.starts < end_s)
        part.starts, part.ends, part.camera = self.starts[kept], self.ends[kept], self.camera[kept]
        return part

    def fit(self, solver: Solver, around_s: float, reach_s: float) -> Fit | None:
        """The best fit with an offset within `reach_s` of `around_s`; None without enough spans."""
        kept = np.ones(len(self.starts), bool)
        offsets = np.linspace(-reach_s, reach_s, 2 * int(np.ceil(reach_s / _COARSE_S)) + 1)
        if (coarse := self._best(solver, around_s + offsets, kept)) is None:
            return None
        residuals = self._residuals(coarse)
        kept = residuals <= _OUTLIER * np.median(residuals[self.covered(coarse.offset_s)])
        offsets = coarse.offset_s + np.arange(-_COARSE_S, _COARSE_S, _FINE_S)
        return self._best(solver, offsets.clip(around_s - reach_s, around_s + reach_s), kept)

    def covered(self, offsets_s: Floats | float) -> NDArray[np.bool_]:
        """Which spans have readings throughout."""
        starts, ends = np.add.outer(offsets_s, self.starts), np.add.outer(offsets_s, self.ends)
        before = np.interp(starts, self._times, self._missing, np.nan, np.nan)
        return np.asarray(np.interp(ends, self._times, self._missing, np.nan, np.nan) == before)

    def exact_gyro(self, offset_s: float, bias: Floats) -> Floats:
        """As mean rates, with the second-order term by which turns do not add up as vectors."""
        rates = self._gyro - bias
        angles = self._integral(rates)
        coning = self._integral(np.cross(angles, rates))
        start = self._at(angles, self.starts + offset_s)
        turns = self._at(angles, self.ends + offset_s) - start
        swept = self._at(coning, self.ends + offset_s) - self._at(coning, self.starts + offset_s)
        exact: Floats = turns + (swept - np.cross(start, turns)) / 2
        return exact / (self.ends - self.starts)[:, None]

    def _best(self, solver: Solver, offsets_s: Floats, kept: NDArray[np.bool_]) -> Fit | None:
        weights = (self.covered(offsets_s) & kept)[..., None].astype(float)
        counts = weights.sum(axis=(1, 2))
        usable = counts >= max(_FEWEST_SPANS, counts.max() / 2)
        if not usable.any():
            return None
        offsets_s, weights, counts = offsets_s[usable], weights[usable], counts[usable]
        c, u = (
            weights * (rates - (weights * rates).sum(axis=1, keepdims=True) / counts[:, None, None])
            for rates in (self.camera, self._plain_gyro(offsets_s))
        )
        sums = c.swapaxes(1, 2) @ u
        rotations = solver(sums)
        cc, uu = ((rates**2).sum(axis=(1, 2)) + 1e-30 for rates in (c, u))
        agreements = (rotations * sums).sum(axis=(1, 2)) / np.sqrt(cc * uu)
        best = agreements.argmax()
        ratio = np.sqrt(uu[best] / cc[best])
        axes, strengths, _ = np.linalg.svd(sums[best] / (ratio * counts[best]))
        return Fit(
            rotations[best],
            float(offsets_s[best]),
            float(ratio),
            float(np.sqrt(1 - agreements[best].clip(0, 1) ** 2)),
            np.sqrt(strengths),
            axes[:, 0],
            float(counts[best] * self.frame_s),
        )

    def _residuals(self, fit: Fit) -> Floats:
        errors = self.camera - self._plain_gyro(fit.offset_s) @ fit.rotation.T / fit.ratio
        lengths: Floats = np.linalg.norm(errors - np.median(errors, axis=0), axis=1)
        return lengths

    def _plain_gyro(self, offsets_s: Floats | float) -> Floats:
        """As mean rates. Unlike `exact_gyro`, this holds in any unit and for mirrored axes."""
        starts, ends = np.add.outer(offsets_s, self.starts), np.add.outer(offsets_s, self.ends)
        turns = self._at(self._angles, ends) - self._at(self._angles, starts)
        return turns / (self.ends - self.starts)[:, None]

    def _integral(self, rates: Floats) -> Floats:
        steps = (rates[1:] + rates[:-1]) / 2 * np.diff(self._times)[:, None]
        return np.vstack([np.zeros(3), steps.cumsum(axis=0)])

    def _at(self, vectors: Floats, times: Floats) -> Floats:
        return np.stack([np.interp(times, self._times, column) for column in vectors.T], axis=-1)
