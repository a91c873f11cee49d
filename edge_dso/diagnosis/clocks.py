"""Whether the offset between the two clocks stays as it is, drifts or steps.

It is measured afresh over each two seconds of motion. One offset is a cure only if they all agree.
"""

from collections import deque

import numpy as np

from edge_dso.diagnosis.hand_eye import Solver, Turns
from edge_dso.diagnosis.motion import Motion
from edge_dso.imu.imu import LONGEST_OFFSET_S
from edge_dso.rotations import Floats

FAR_S = 3.0

_WINDOW_S = 2.0
_MOST_SIGHTINGS = 200
_GOOD_MISFIT = 0.25
_ASIDE_S, _SHARP = 0.06, 1.5  # an offset that far aside must fit that many times worse
_NOTABLE_S = 0.04
_CLEARLY_BETTER = 2.5
_FEWEST_SIGHTINGS = 4
_REMEDY = "No one offset mends that: stamp both by one clock"


class OffsetHistory:
    """Its sightings outlast the motion that showed them, thinned out as they grow many."""

    def __init__(self, solver: Solver, stated_s: float) -> None:
        """`solver` keeps to about the stated rotation."""
        self._solver, self._stated_s = solver, stated_s
        self._sightings: deque[tuple[float, float]] = deque()
        self._gaps: deque[tuple[float, float]] = deque(maxlen=_MOST_SIGHTINGS)
        self._seen_until_s = -np.inf

    def add(self, motion: Motion) -> None:
        """Of the part of `motion` that is new."""
        turns, origin_s = Turns(motion), motion.origin_ns / 1e9
        if not len(turns.starts):
            return
        start_s = since_s = max(self._seen_until_s - origin_s, turns.starts[0])
        while (
            len(later := turns.starts[turns.starts >= start_s])
            and later[0] + _WINDOW_S <= later[-1]
        ):
            start_s = later[0] + _WINDOW_S
            offset_s = _sharp_offset(turns.between(later[0], start_s), self._solver, self._stated_s)
            if offset_s is not None:
                self._sightings.append((origin_s + start_s - _WINDOW_S / 2, offset_s))
        self._seen_until_s = origin_s + start_s
        self._gaps += [(origin_s + at, jump) for at, jump in _gaps(motion) if at > since_s - FAR_S]
        if len(self._sightings) > _MOST_SIGHTINGS:
            self._sightings = deque(list(self._sightings)[::-2][::-1])

    def change(self) -> str | None:
        """How the offset has changed, and the remedy; None if it has not clearly."""
        if len(self._sightings) < 2:
            return None
        times, offsets = np.array(self._sightings).T
        split = min(range(1, len(times)), key=lambda at: _step_error(offsets, at))
        first, second = np.triu_indices(len(times), 1)
        rate = float(np.median((offsets[second] - offsets[first]) / (times[second] - times[first])))
        drift_error, step_error = _error(offsets - rate * times), _step_error(offsets, split)
        enough = _error(offsets) / _CLEARLY_BETTER
        is_drift = len(times) >= _FEWEST_SIGHTINGS and drift_error < min(enough, step_error)
        if is_drift and abs(rate) * np.ptp(times) > _NOTABLE_S:
            return (
                f"the two clocks run at different rates: the IMU's is {100 * abs(rate):.2g}% "
                f"{'fast' if rate > 0 else 'slow'}. {_REMEDY}, or divide the time since the first "
                f"reading by {1 + rate:.6f}"
            )
        return self._step(times, offsets, split) if step_error < enough else None

    def steady_offset(self) -> float | None:
        """That on which the sightings agree, if it is notably not the stated one."""
        if len(self._sightings) < _FEWEST_SIGHTINGS:
            return None
        offset_s = float(np.median([offset for _, offset in self._sightings]))
        is_other = abs(offset_s - self._stated_s) > _NOTABLE_S
        return offset_s if is_other and not self.doubt(offset_s) else None

    def doubt(self, offset_s: float) -> str | None:
        """Why `offset_s` would be no cure, if many sightings are far from it."""
        offsets = np.array([offset for _, offset in self._sightings])
        if (abs(offsets - offset_s) > _NOTABLE_S).sum() < max(2, len(offsets) / 3):
            return None
        return (
            f"the offset between the two clocks wanders from {offsets.min():.3f} s to "
            f"{offsets.max():.3f} s. {_REMEDY}"
        )

    def _step(self, times: Floats, offsets: Floats, split: int) -> str | None:
        before_s, after_s = float(np.median(offsets[:split])), float(np.median(offsets[split:]))
        # A clock that steps forward leaves a gap, which shows just when. The IMU's is on its clock.
        start_s, end_s = times[[split - 1, split]] + (before_s if after_s > before_s else 0)
        gaps = [
            (at_s, jump_s)
            for at_s, jump_s in self._gaps
            if start_s - _WINDOW_S / 2 < at_s < end_s + _WINDOW_S / 2
            and abs(before_s + jump_s - after_s) < _NOTABLE_S / 2
        ]
        may_be_stray = not gaps and min(split, len(times) - split) < 2
        if may_be_stray or abs(after_s - before_s) <= _NOTABLE_S:
            return None
        when_s, jump_s = gaps[0] if gaps else ((start_s + end_s) / 2, after_s - before_s)
        shift = f"add {-jump_s:.3f} s to the readings' times from there on"
        if abs(after_s - self._stated_s) < abs(before_s - self._stated_s):
            shift = f"add {jump_s:.3f} s to the readings' times up to there"
        return (
            f"the two clocks were stepped against each other at {'' if gaps else 'about '}"
            f"{when_s:.1f} s, which put the IMU's {abs(jump_s):.3f} s "
            f"{'ahead' if jump_s > 0 else 'back'}. {_REMEDY} that is never set, such as "
            f"CLOCK_MONOTONIC, or {shift}"
        )


def late(offset_s: float) -> str:
    side = "ahead of" if offset_s > 0 else "behind"
    remedy = f"set `timeshift_cam_imu: {offset_s:.3f}`"
    if abs(offset_s) > LONGEST_OFFSET_S:
        remedy = f"add {-offset_s:.3f} s to the readings' times"
    return f"the IMU's clock is {abs(offset_s):.3f} s {side} the camera's: {remedy}"


def _sharp_offset(turns: Turns, solver: Solver, around_s: float) -> float | None:
    fit = turns.fit(solver, around_s, FAR_S)
    if fit is None or fit.misfit > _GOOD_MISFIT:
        return None
    aside = (turns.fit(solver, fit.offset_s + side * _ASIDE_S, 0) for side in (-1, 1))
    is_sharp = all(other and other.misfit > _SHARP * fit.misfit for other in aside)
    return fit.offset_s if is_sharp else None


def _gaps(motion: Motion) -> list[tuple[float, float]]:
    """Each with its time, and by how much it would change the offset if it were a step."""
    gaps = []
    is_unbroken = np.diff(motion.stretches) == 0
    for times, sign in ((motion.reading_times, 1), (motion.pose_times, -is_unbroken.astype(int))):
        extra = np.diff(times) - np.median(np.diff(times))
        jumps = sign * extra * (extra > _NOTABLE_S)
        gaps += [(times[at], jumps[at]) for at in np.flatnonzero(jumps)]
    return gaps


def _step_error(offsets: Floats, split: int) -> float:
    return _error(offsets[:split]) + _error(offsets[split:])


def _error(values: Floats) -> float:
    return float(abs(values - np.median(values)).sum())
