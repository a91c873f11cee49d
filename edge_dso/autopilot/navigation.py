"""Where the autopilot believes the vehicle to be.

Its messages count from when they were stamped. After a stall, those that are read now are old.
"""

import math
from collections import deque
from typing import NamedTuple

from edge_dso.autopilot.clock import AutopilotClock
from edge_dso.autopilot.dialect import SECOND_NS, Message, Send, interval_request, mavlink

_ATTITUDE, _LOCAL = mavlink.MAVLINK_MSG_ID_ATTITUDE, mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED
_GLOBAL = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
NAVIGATION_IDS = _ATTITUDE, _LOCAL, _GLOBAL

_INTERVAL_US = 50_000
_FRESH_NS = SECOND_NS // 5  # in which 3 m/s^2 part from the velocity by 6 cm
_GAP_NS = SECOND_NS // 2
_KEPT = 64  # of each kind, so that one is as old as the pose

Place = tuple[float, float, float]
"""North, east and down."""


class Attitude(NamedTuple):
    roll: float
    pitch: float
    yaw: float


class _Sample(NamedTuple):
    stamp_ns: int
    values: tuple[float, ...]
    rates: tuple[float, ...]

    def at(self, stamp_ns: int) -> list[float]:
        seconds = (stamp_ns - self.stamp_ns) / SECOND_NS
        return [value + seconds * rate for value, rate in zip(self.values, self.rates, strict=True)]


class Navigation:
    """Every `time_ns` is on our clock, and an answer is None unless a fresh message gives it."""

    def __init__(self, system_id: int, is_px4: bool, clock: AutopilotClock) -> None:
        self._system_id, self._clock = system_id, clock
        self._wanted = (_ATTITUDE, _LOCAL) if is_px4 else NAVIGATION_IDS  # PX4's never lapses
        self._samples = {kind: deque[_Sample](maxlen=_KEPT) for kind in NAVIGATION_IDS}
        self._arrivals_ns: dict[int, int] = {}
        self._attitude_alone_ns = 0  # the stamp from which it has come steadily with no position
        self._home_down_m = 0.0

    @property
    def is_heard(self) -> bool:
        return bool(self._samples[_ATTITUDE])

    @property
    def without_position_s(self) -> float:
        """For how long its attitude has come with no position. A silent line does not count."""
        attitudes = self._samples[_ATTITUDE]
        return (attitudes[-1].stamp_ns - self._attitude_alone_ns) / SECOND_NS if attitudes else 0

    @property
    def last_position(self) -> tuple[float, ...] | None:
        """However old."""
        return self._samples[_LOCAL][-1].values if self._samples[_LOCAL] else None

    def ask(self, send: Send, now_ns: int) -> None:
        """Only for what is not coming already, lest another program's faster rate be undone."""
        for kind in self._wanted:
            if now_ns - self._arrivals_ns.get(kind, -math.inf) > _FRESH_NS * 3 // 4:
                send(interval_request(self._system_id, kind, _INTERVAL_US))

    def receive(self, message: Message, now_ns: int) -> None:
        kind, sample = message.get_msgId(), _sample_of(message)
        self._arrivals_ns[kind] = now_ns
        self._clock.to_ours(sample.stamp_ns, now_ns)
        if not all(map(math.isfinite, sample.values + sample.rates)):
            return
        earlier = self._samples[kind]
        follows_on = earlier and sample.stamp_ns - earlier[-1].stamp_ns <= _GAP_NS
        if kind == _LOCAL or (kind == _ATTITUDE and not follows_on):
            self._attitude_alone_ns = sample.stamp_ns
        if kind == _LOCAL and (below_home := self._at_stamp(_GLOBAL, sample.stamp_ns)):
            self._home_down_m = sample.values[2] - below_home[0]
        earlier.append(sample)

    def attitude_at(self, time_ns: int) -> Attitude | None:
        values = self._at(_ATTITUDE, time_ns)
        return Attitude(*values) if values else None

    def position_at(self, time_ns: int) -> Place | None:
        values = self._at(_LOCAL, time_ns)
        return (values[0], values[1], values[2]) if values else None

    def down_at(self, time_ns: int) -> float | None:
        """From the height above home, which ArduPilot still reports when it has no position."""
        values = self._at(_GLOBAL, time_ns)
        return values[0] + self._home_down_m if values else None

    def _at(self, kind: int, time_ns: int) -> list[float] | None:
        offset_ns = self._clock.offset_ns
        return None if offset_ns is None else self._at_stamp(kind, time_ns - offset_ns)

    def _at_stamp(self, kind: int, stamp_ns: int) -> list[float] | None:
        nearest = None
        for sample in reversed(self._samples[kind]):
            nearest = sample
            if sample.stamp_ns <= stamp_ns:
                break
        if nearest is None or abs(nearest.stamp_ns - stamp_ns) > _FRESH_NS:
            return None
        return nearest.at(stamp_ns)


def _sample_of(m: Message) -> _Sample:
    stamp_ns = 10**6 * m.time_boot_ms
    if m.get_msgId() == _ATTITUDE:
        return _Sample(stamp_ns, (m.roll, m.pitch, m.yaw), (0, 0, m.yawspeed))
    if m.get_msgId() == _LOCAL:
        return _Sample(stamp_ns, (m.x, m.y, m.z), (m.vx, m.vy, m.vz))
    return _Sample(stamp_ns, (-m.relative_alt / 1000,), (m.vz / 100,))
