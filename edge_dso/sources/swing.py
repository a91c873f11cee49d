"""Noticing that exposure control swings, because the camera does not do what it reports."""

import math
from itertools import pairwise
from statistics import median

_KICKS = 4
_REVERSALS = 2
_LEAST_CHANGE = 0.005
_LEAST_KICK = math.log(1.1)
_LEAST_EXCESS = 0.5
_LEAST_DAMPING = 1 / 24
_FRAMES_TO_RECOVER = 8
_CHANGES_TO_TRUST = 4


class SwingWatch:
    """Works in logarithms of exposure.

    The exposure that a scene needs does not depend on the one that a frame had. If each change of
    the latter kicks the former back, the camera changes by more than it says.
    """

    def __init__(self) -> None:
        self.is_misreported = False
        """Since a swing, and until the camera has been seen to obey again."""
        self.damping = 1.0
        """The share of each correction to ask for, for the camera to make all of it."""
        self._last: tuple[float, float] | None = None
        self._kicks: list[tuple[float, float]] = []
        self._one_way = self._obeyed = 0

    def add(self, had: float, needed: float) -> None:
        last, self._last = self._last, (had, needed)
        if last is None or abs(change := had - last[0]) < _LEAST_CHANGE:
            return
        excess = (last[1] - needed) / change
        self._obeyed = self._obeyed + 1 if excess < _LEAST_EXCESS else 0
        if self._obeyed >= _CHANGES_TO_TRUST:  # it was the light, or only holds at other gains
            self.is_misreported = False
        if excess < _LEAST_EXCESS or abs(needed - last[1]) < _LEAST_KICK:
            self._kicks.clear()
            return
        self._kicks = [*self._kicks[1 - _KICKS :], (change, excess)]
        changes, excesses = zip(*self._kicks, strict=True)
        reversals = sum(a * b < 0 for a, b in pairwise(changes))
        if len(changes) == _KICKS and reversals >= _REVERSALS:
            self.is_misreported = True
            self.damping = max(min(1 / (1 + median(excesses)), self.damping / 2), _LEAST_DAMPING)
            self._kicks.clear()

    def note_error(self, direction: int) -> None:
        """An error that stays on one side shows that the damping is more than is needed here."""
        self._one_way = self._one_way + direction if self._one_way * direction > 0 else direction
        if abs(self._one_way) >= _FRAMES_TO_RECOVER:
            self.damping, self._one_way = min(1.0, 2 * self.damping), 0
