"""The autopilot's clock, which counts from its boot, against ours.

Nothing arrives before it was stamped, and no TIMESYNC is answered before it was asked. So each
message bounds the offset from one side, and the tightest recent bounds are close to the truth
however much the others were delayed.
"""

from collections import deque

from edge_dso.autopilot.dialect import SECOND_NS

_WINDOW_NS = 4 * SECOND_NS  # crystals part by up to 0.4 ms in this time
_SETTLING_NS = SECOND_NS // 2
_SLEW = 1e-3  # so that the steps between readings stay true to a thousandth
_WRONG_NS = 10_000_000
_LONGEST_ROUND_TRIP_NS = 100_000_000


class _RecentLeast:
    def __init__(self) -> None:
        self._candidates: deque[tuple[int, int]] = deque()  # both times and values rise

    def add(self, value: int, now_ns: int) -> None:
        while self._candidates and self._candidates[-1][1] >= value:
            self._candidates.pop()
        self._candidates.append((now_ns, value))

    def at(self, now_ns: int) -> int | None:
        while self._candidates and self._candidates[0][0] < now_ns - _WINDOW_NS:
            self._candidates.popleft()
        return self._candidates[0][1] if self._candidates else None


class AutopilotClock:
    """For one boot of the autopilot. The offset is our time less theirs."""

    def __init__(self) -> None:
        self._above, self._minus_below = _RecentLeast(), _RecentLeast()
        self._round_trips = _RecentLeast()
        self._offset_ns = self._updated_ns = 0
        self._settled_ns: int | None = None

    @property
    def offset_ns(self) -> int | None:
        """None while it is still unsure."""
        is_settled = self._settled_ns is not None and self._updated_ns >= self._settled_ns
        return self._offset_ns if is_settled else None

    def add_round_trip(self, asked_ns: int, theirs_ns: int, now_ns: int) -> None:
        self._round_trips.add(now_ns - asked_ns, now_ns)
        if now_ns - asked_ns <= _LONGEST_ROUND_TRIP_NS:
            self._minus_below.add(theirs_ns - asked_ns, now_ns)

    def round_trip_ns(self, now_ns: int) -> int | None:
        """The shortest of late."""
        return self._round_trips.at(now_ns)

    def to_ours(self, stamp_ns: int, arrival_ns: int) -> int | None:
        """When a message that has just arrived was stamped. None while that is still unsure."""
        self._above.add(arrival_ns - stamp_ns, arrival_ns)
        above, minus_below = self._above.at(arrival_ns), self._minus_below.at(arrival_ns)
        assert above is not None
        below = None if minus_below is None else -minus_below
        if below is not None and not -_WRONG_NS < above - below < 2 * _LONGEST_ROUND_TRIP_NS:
            below = None  # TIMESYNC is on another clock than the stamps, or they come very late
        best = above if below is None else (above + below) // 2
        if self._settled_ns is None:
            self._settled_ns = arrival_ns + _SETTLING_NS
        is_settling = arrival_ns < self._settled_ns
        too_high = self._offset_ns > above + _WRONG_NS
        too_low = below is not None and self._offset_ns < below - _WRONG_NS
        if is_settling or too_high or too_low:
            self._offset_ns = best
        else:
            most = round(_SLEW * (arrival_ns - self._updated_ns))
            self._offset_ns += max(-most, min(best - self._offset_ns, most))
        self._updated_ns = arrival_ns
        return None if is_settling else stamp_ns + self._offset_ns
