"""The autopilot's barometer and its down-facing range finder."""

import math
from collections import deque

from edge_dso.autopilot.dialect import SECOND_NS, Message, Send, interval_request, mavlink
from edge_dso.autopilot.vehicle import Vehicle

_HIGHRES, _PRESSURE = mavlink.MAVLINK_MSG_ID_HIGHRES_IMU, mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE
_DISTANCE = mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR
AID_IDS = _HIGHRES, _PRESSURE, _DISTANCE

_NEW_PRESSURE = 1 << 9  # in HIGHRES_IMU's fields_updated
_INVALID_SIGNAL = 1
_INTERVAL_US = 50_000
_ASKING_NS = 2 * SECOND_NS
_SLOW_HZ = 8
_MOST = 1024


class TimedValues:
    """One thread may add while another reads. They leave in order of time."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[int, float]] = deque(maxlen=_MOST)
        self._newest_ns = -(2**63)

    def add(self, time_ns: int, value: float) -> None:
        if time_ns > self._newest_ns:
            self._newest_ns = time_ns
            self._waiting.append((time_ns, value))

    def read_until(self, time_ns: int) -> list[tuple[float, float]]:
        """Each as its time in seconds, and its value."""
        taken = []
        while self._waiting and self._waiting[0][0] <= time_ns:
            taken.append(self._waiting.popleft())
        return [(taken_ns / SECOND_NS, value) for taken_ns, value in taken]


class AidStreams:
    def __init__(self, vehicle: Vehicle, pressures: TimedValues, ranges: TimedValues) -> None:
        self._vehicle, self._pressures, self._ranges = vehicle, pressures, ranges
        self._counts = dict.fromkeys(AID_IDS, 0)
        self._counted_from_ns: int | None = None
        self._has_highres = False
        self._hectopascals = math.nan
        self._range_finder: int | None = None

    def ask(self, send: Send, now_ns: int, imu_message: str | None) -> None:
        """Only for what comes too slowly, lest another program's faster rate be undone."""
        if self._counted_from_ns is not None and now_ns - self._counted_from_ns < _ASKING_NS:
            return
        for kind in (_DISTANCE, _PRESSURE) if imu_message == "RAW_IMU" else (_DISTANCE,):
            if self._counts[kind] < _SLOW_HZ * _ASKING_NS // SECOND_NS:
                send(interval_request(self._vehicle.system_id, kind, _INTERVAL_US))
        self._counts, self._counted_from_ns = dict.fromkeys(AID_IDS, 0), now_ns

    def receive(self, m: Message, now_ns: int) -> None:
        if (kind := m.get_msgId()) == _HIGHRES:
            self._has_highres = True
            if m.fields_updated & _NEW_PRESSURE:
                self._add_pressure(1000 * m.time_usec, m.abs_pressure, now_ns)
        elif kind == _PRESSURE and not self._has_highres:  # which may be of another barometer
            self._add_pressure(10**6 * m.time_boot_ms, m.press_abs, now_ns)
        elif kind == _DISTANCE and m.orientation == mavlink.MAV_SENSOR_ROTATION_PITCH_270:
            self._add_range(m, now_ns)
        else:
            return
        self._counts[kind] += 1

    def _add_pressure(self, stamp_ns: int, hectopascals: float, now_ns: int) -> None:
        # ArduPilot marks every repeat of a reading as new.
        if hectopascals != self._hectopascals and 0 < hectopascals < math.inf:
            self._hectopascals = hectopascals
            self._add(self._pressures, stamp_ns, 100 * hectopascals, now_ns)

    def _add_range(self, m: Message, now_ns: int) -> None:
        if m.min_distance < m.current_distance < m.max_distance:
            if self._range_finder is None:  # a second one would be mounted somewhere else
                self._range_finder = m.id
            if m.id == self._range_finder and m.signal_quality != _INVALID_SIGNAL:
                centimetres = m.current_distance + 0.5  # both autopilots cut the fraction off
                self._add(self._ranges, 10**6 * m.time_boot_ms, centimetres / 100, now_ns)

    def _add(self, values: TimedValues, stamp_ns: int, value: float, now_ns: int) -> None:
        offset_ns = self._vehicle.clock.offset_ns
        # One stamp from the future would shut all the others out.
        if offset_ns is not None and stamp_ns + offset_ns < now_ns + SECOND_NS // 10:
            values.add(stamp_ns + offset_ns, value)
