"""The autopilot's IMU: keeps it coming at the right rate, and turns its messages into readings."""

import math
from collections import deque
from statistics import median

from edge_dso.autopilot.clock import AutopilotClock
from edge_dso.autopilot.dialect import SECOND_NS, Message, Send, interval_request, mavlink
from edge_dso.imu.inbox import Reading

SLOW_HZ = 150
"""Below this the rate is asked for again."""

_HIGHRES, _RAW = mavlink.MAVLINK_MSG_ID_HIGHRES_IMU, mavlink.MAVLINK_MSG_ID_RAW_IMU
_EVEN_US = 5000  # ArduPilot's steps are uneven at any rate above 200 Hz
_EVERY_SAMPLE_US = 2500  # PX4 skips samples unless asked for about twice its rate
_MILLI_G = 9.80665e-3
_PATIENCE_NS = SECOND_NS
_LONGEST_PERIOD_NS = 5_000_000  # of PX4's integration. Longer steps are skipped samples


class ImuStream:
    def __init__(self, system_id: int, is_px4: bool, clock: AutopilotClock, now_ns: int) -> None:
        self.rate_hz: float | None = None
        """None until it has been measured."""
        self.message_name: str | None = None
        self._system_id, self._is_px4, self._clock = system_id, is_px4, clock
        self._highres_ns = now_ns  # when one last came, or the wait for one began
        self._wants_raw = False
        self._stamp_ns = -1
        self._steps_ns: deque[int] = deque(maxlen=50)
        self._lag_ns = 0
        self._count, self._counted_from_ns = 0, now_ns

    def ask(self, send: Send, now_ns: int, loop_hz: float | None) -> None:
        """Call this about twice a second. A reboot or a ground station undoes any request.

        `loop_hz` is ArduPilot's SCHED_LOOP_RATE. It refuses more than 0.8 of that, and each time
        says so to the pilot.
        """
        even_us = max(_EVEN_US, 1000 * math.ceil(1250 / loop_hz)) if loop_hz else _EVEN_US
        if (elapsed_ns := now_ns - self._counted_from_ns) > 0:
            self.rate_hz = self._count * SECOND_NS / elapsed_ns
            self._count, self._counted_from_ns = 0, now_ns
        if self._is_px4 and self._steps_ns:  # its means are stamped at their period's end
            self._lag_ns = min(round(median(self._steps_ns)), _LONGEST_PERIOD_NS) // 2
        wants_raw = not self._is_px4 and now_ns - self._highres_ns >= _PATIENCE_NS
        if self._wants_raw and not wants_raw:
            send(interval_request(self._system_id, _RAW, 0))
        is_slow = (self.rate_hz or 0) < SLOW_HZ
        if is_slow:
            interval_us = _EVERY_SAMPLE_US if self._is_px4 else even_us
            send(interval_request(self._system_id, _HIGHRES, interval_us))
        if wants_raw and (is_slow or not self._wants_raw):
            send(interval_request(self._system_id, _RAW, even_us))
        self._wants_raw = wants_raw

    def reading(self, message: Message, now_ns: int) -> Reading | None:
        """None for a repeat, for the message that is not in use, and until the clock is known."""
        m = message
        values: tuple[float, ...] = m.xgyro, m.ygyro, m.zgyro, m.xacc, m.yacc, m.zacc
        if m.get_msgId() == _HIGHRES:
            self._highres_ns = now_ns
            gyro, accel = values[:3], values[3:]
        elif now_ns - self._highres_ns >= _PATIENCE_NS and m.id == 0:
            gyro = tuple(1e-3 * _untruncated(value) for value in values[:3])
            accel = tuple(_MILLI_G * _untruncated(value) for value in values[3:])
        else:
            return None
        stamp_ns = 1000 * m.time_usec
        if stamp_ns <= self._stamp_ns or not all(map(math.isfinite, values)):
            return None
        self._steps_ns.append(stamp_ns - self._stamp_ns)
        self._stamp_ns, self.message_name = stamp_ns, m.get_type()
        self._count += 1
        time_ns = self._clock.to_ours(stamp_ns, now_ns)
        return None if time_ns is None else (time_ns - self._lag_ns, gyro, accel)


def _untruncated(count: float) -> float:
    """ArduPilot cuts towards zero, so the middle of what a count stands for is further out."""
    return count + math.copysign(0.5, count) if count else 0.0
