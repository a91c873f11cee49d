"""The autopilot, from when it is first heard until it reboots or falls silent."""

import math
from collections import deque
from typing import NamedTuple

from edge_dso.autopilot.clock import AutopilotClock
from edge_dso.autopilot.dialect import SECOND_NS, Message, Send, command, interval_request, mavlink

_FRESH_NS = SECOND_NS // 2
_ESTIMATE_US = 50_000
_ESTIMATES = mavlink.MAVLINK_MSG_ID_ATTITUDE, mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED
_BACKWARDS_NS = SECOND_NS // 2  # more than any reordering on the way
_ORIGIN_PERIOD_NS = 2 * SECOND_NS
# PX4 ignores our stamps until 500 of its TIMESYNCs are answered, which at its own pace takes 50 s.
_PX4_ANSWERS, _HURRIED_US, _USUAL_US = 600, 10_000, 100_000
_NAMES = {mavlink.MAV_AUTOPILOT_PX4: "PX4", mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: "ArduPilot"}


class Attitude(NamedTuple):
    roll: float
    pitch: float
    yaw: float


def is_autopilot(message: Message) -> bool:
    """Gimbals, cameras and ground stations have heartbeats too."""
    return bool(
        message.get_msgId() == mavlink.MAVLINK_MSG_ID_HEARTBEAT
        and message.get_srcComponent() == mavlink.MAV_COMP_ID_AUTOPILOT1
        and message.autopilot != mavlink.MAV_AUTOPILOT_INVALID
        and message.type != mavlink.MAV_TYPE_GCS
    )


class Vehicle:
    def __init__(self, heartbeat: Message, now_ns: int) -> None:
        self.system_id: int = heartbeat.get_srcSystem()
        self.heartbeat = heartbeat
        self.name = _NAMES.get(heartbeat.autopilot, "an unknown autopilot")
        self.is_px4, self.is_ardupilot = self.name == "PX4", self.name == "ArduPilot"
        self.clock = AutopilotClock()
        self.met_ns = self.heard_ns = now_ns
        self.has_origin = False
        self._estimates: dict[int, tuple[Message, int]] = {}
        self._stamps_ns: dict[int, int] = {}
        self._questions_ns: deque[int] = deque(maxlen=16)
        self._answers = 0
        self._origin_due_ns = now_ns

    @property
    def is_armed(self) -> bool:
        return bool(self.heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    def has_rebooted(self, message: Message) -> bool:
        """Whether its stamp has gone back since the last message of its kind."""
        if (kind := message.get_msgId()) in _ESTIMATES:
            stamp_ns = 10**6 * message.time_boot_ms
        elif kind in (mavlink.MAVLINK_MSG_ID_HIGHRES_IMU, mavlink.MAVLINK_MSG_ID_RAW_IMU):
            stamp_ns = 1000 * message.time_usec
        else:
            return False
        last_ns, self._stamps_ns[kind] = self._stamps_ns.get(kind, 0), stamp_ns
        return bool(stamp_ns < last_ns - _BACKWARDS_NS)

    def receive(self, message: Message, send: Send, now_ns: int) -> None:
        self.heard_ns, kind = now_ns, message.get_msgId()
        if kind == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            self.heartbeat = message
        elif kind in _ESTIMATES:
            self._estimates[kind] = message, now_ns
        elif kind == mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN:
            self.has_origin = True
        elif kind == mavlink.MAVLINK_MSG_ID_TIMESYNC and message.tc1 == 0:
            self._answers += 1
            if self.is_px4 and self._answers == _PX4_ANSWERS:
                send(interval_request(self.system_id, kind, _USUAL_US))
        elif kind == mavlink.MAVLINK_MSG_ID_TIMESYNC and message.ts1 in self._questions_ns:
            self.clock.add_round_trip(message.ts1, message.tc1, now_ns)

    def ask_time(self, send: Send, now_ns: int) -> None:
        self._questions_ns.append(now_ns)
        send(mavlink.MAVLink_timesync_message(0, now_ns))

    def ask_for_what_poses_need(self, send: Send, now_ns: int) -> None:
        """Only for what is not coming already, lest another program's faster rate be undone."""
        for kind in _ESTIMATES:
            if now_ns - self._estimates.get(kind, (None, -math.inf))[1] > _FRESH_NS // 2:
                send(interval_request(self.system_id, kind, _ESTIMATE_US))
        if self.is_px4 and self._answers < _PX4_ANSWERS // 10:
            send(interval_request(self.system_id, mavlink.MAVLINK_MSG_ID_TIMESYNC, _HURRIED_US))

    def offer_origin(self, origin: tuple[float, float, float], send: Send, now_ns: int) -> None:
        """Never to PX4. It needs none, and given one its position jumps by thousands of km."""
        if self.is_px4 or self.has_origin or self.is_armed or now_ns < self._origin_due_ns:
            return
        self._origin_due_ns = now_ns + _ORIGIN_PERIOD_NS
        if now_ns - self.met_ns >= _ORIGIN_PERIOD_NS:
            latitude, longitude, altitude = origin
            place = round(1e7 * latitude), round(1e7 * longitude), round(1e3 * altitude)
            send(mavlink.MAVLink_set_gps_global_origin_message(self.system_id, *place))
        wanted = mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN
        send(command(self.system_id, mavlink.MAV_CMD_REQUEST_MESSAGE, wanted))

    def attitude_at(self, time_ns: int) -> Attitude | None:
        """Its own estimate, with the yaw carried to `time_ns`. None without a fresh one."""
        if (fresh := self._fresh(mavlink.MAVLINK_MSG_ID_ATTITUDE, time_ns)) is None:
            return None
        m, seconds = fresh
        attitude = Attitude(m.roll, m.pitch, m.yaw + seconds * m.yawspeed)
        return attitude if all(map(math.isfinite, attitude)) else None

    def position_at(self, time_ns: int) -> tuple[float, float, float] | None:
        """North, east and down, likewise."""
        if (fresh := self._fresh(mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED, time_ns)) is None:
            return None
        m, seconds = fresh
        position = m.x + seconds * m.vx, m.y + seconds * m.vy, m.z + seconds * m.vz
        return position if all(map(math.isfinite, position)) else None

    def _fresh(self, kind: int, time_ns: int) -> tuple[Message, float] | None:
        """The newest message of a kind, and how long before `time_ns` it came."""
        message, arrival_ns = self._estimates.get(kind, (None, 0))
        if message is None or abs(time_ns - arrival_ns) > _FRESH_NS:
            return None
        return message, (time_ns - arrival_ns) / SECOND_NS
