"""The autopilot, from when it is first heard until it reboots or falls silent."""

from edge_dso.autopilot.clock import AutopilotClock
from edge_dso.autopilot.dialect import SECOND_NS, Message, mavlink
from edge_dso.autopilot.navigation import NAVIGATION_IDS, Navigation
from edge_dso.autopilot.parameters.advice import names_for
from edge_dso.autopilot.parameters.reader import ParameterReader
from edge_dso.autopilot.timesync import Timesync

_BACKWARDS_NS = SECOND_NS // 2  # more than any reordering on the way
_NAMES = {mavlink.MAV_AUTOPILOT_PX4: "PX4", mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: "ArduPilot"}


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
        self.timesync = Timesync(self.system_id, self.is_px4, self.clock)
        self.navigation = Navigation(self.system_id, self.is_px4, self.clock)
        self.parameters = ParameterReader(self.system_id, self.is_px4, names_for(self.name))
        self.met_ns = self.heard_ns = now_ns
        self.origin_altitude_m: float | None = None
        """None while it is not known to have an origin."""
        self._stamps_ns: dict[int, int] = {}

    @property
    def is_armed(self) -> bool:
        return bool(self.heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def signs(self) -> bool:
        """Then it has a key, and ignores whoever has none."""
        return bool(self.heartbeat.get_header().incompat_flags & mavlink.MAVLINK_IFLAG_SIGNED)

    def has_rebooted(self, message: Message) -> bool:
        """Whether its stamp has gone back since the last message of its kind."""
        if (kind := message.get_msgId()) in NAVIGATION_IDS:
            stamp_ns = 10**6 * message.time_boot_ms
        elif kind in (mavlink.MAVLINK_MSG_ID_HIGHRES_IMU, mavlink.MAVLINK_MSG_ID_RAW_IMU):
            stamp_ns = 1000 * message.time_usec
        else:
            return False
        last_ns, self._stamps_ns[kind] = self._stamps_ns.get(kind, 0), stamp_ns
        return bool(stamp_ns < last_ns - _BACKWARDS_NS)

    def receive(self, message: Message, now_ns: int) -> None:
        self.heard_ns, kind = now_ns, message.get_msgId()
        if kind == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            self.heartbeat = message
        elif kind in NAVIGATION_IDS:
            self.navigation.receive(message, now_ns)
        elif kind == mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN:
            self.origin_altitude_m = message.altitude / 1000
        elif kind == mavlink.MAVLINK_MSG_ID_PARAM_VALUE:
            self.parameters.receive(message)
