"""What is said to the autopilot, and when. It is given messages and the time, and has no port."""

from collections.abc import Callable

from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.autopilot.dialect import SECOND_NS, Message, mavlink
from edge_dso.autopilot.imu_stream import ImuStream
from edge_dso.autopilot.pose_stream import Estimate, PoseStream
from edge_dso.autopilot.vehicle import Vehicle, is_autopilot
from edge_dso.imu.inbox import Inbox

_IMU_IDS = mavlink.MAVLINK_MSG_ID_HIGHRES_IMU, mavlink.MAVLINK_MSG_ID_RAW_IMU
WANTED_IDS = frozenset(
    {
        *_IMU_IDS,
        mavlink.MAVLINK_MSG_ID_HEARTBEAT,
        mavlink.MAVLINK_MSG_ID_TIMESYNC,
        mavlink.MAVLINK_MSG_ID_ATTITUDE,
        mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED,
        mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN,
        mavlink.MAVLINK_MSG_ID_PARAM_VALUE,
    }
)
_GONE_NS = 3 * SECOND_NS
_HEARTBEAT = mavlink.MAVLink_heartbeat_message(
    mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
    mavlink.MAV_AUTOPILOT_INVALID,
    0,
    0,
    mavlink.MAV_STATE_ACTIVE,
    3,
)


class Every:
    """Is due at once, and then once a period."""

    def __init__(self, seconds: float) -> None:
        self._period_ns = round(seconds * SECOND_NS)
        self._last_ns: int | None = None

    def is_due(self, now_ns: int) -> bool:
        if self._last_ns is not None and now_ns - self._last_ns < self._period_ns:
            return False
        self._last_ns = now_ns
        return True


class Conversation:
    """With an `inbox` the autopilot's IMU is asked for, and with `poses` ODOMETRY can be sent."""

    def __init__(
        self,
        config: AutopilotConfig,
        send: Callable[[Message], bool],
        inbox: Inbox | None,
        poses: PoseStream | None,
    ) -> None:
        self.system_id = config.system_id
        """Once it is known it stays, so that no other vehicle can take the link over."""
        self.vehicle: Vehicle | None = None
        self.imu: ImuStream | None = None
        self.poses = poses
        self.parameters: dict[str, Message] = {}
        """The PARAM_VALUE of each parameter that has been heard."""
        self.other_systems: set[int] = set()
        self.sent = self.unsent = self.reboots = 0
        self.latency_ns: int | None = None
        """The shortest from a frame's time until its pose was sent."""
        self._origin, self._send, self._inbox = config.origin, send, inbox
        self._stamps_ahead_ns = 0  # the poses' clock, less the link's
        self._heartbeats, self._requests, self._timesyncs = Every(1), Every(0.5), Every(0.2)

    def receive(self, message: Message, now_ns: int) -> bool:
        """Whether it was from the autopilot."""
        kind, system_id = message.get_msgId(), message.get_srcSystem()
        if is_autopilot(message):
            self.system_id = self.system_id or system_id
            if system_id != self.system_id:
                self.other_systems.add(system_id)
            elif self.vehicle is None:
                self._meet(message, now_ns)
        sender = system_id, message.get_srcComponent()
        is_ours = sender == (self.system_id, mavlink.MAV_COMP_ID_AUTOPILOT1)
        # PX4 takes any answer for its own, so where there is an autopilot, only it gets one.
        is_question = kind == mavlink.MAVLINK_MSG_ID_TIMESYNC and message.tc1 == 0
        if is_question and (is_ours or self.system_id is None):
            ours_ns = now_ns + self._stamps_ahead_ns
            self._send(mavlink.MAVLink_timesync_message(ours_ns, message.ts1))
        if not is_ours or self.vehicle is None:
            return False
        if self.vehicle.has_rebooted(message):
            self.reboots += 1
            self._meet(self.vehicle.heartbeat, now_ns)
        self.vehicle.receive(message, self._send, now_ns)
        if kind == mavlink.MAVLINK_MSG_ID_PARAM_VALUE:
            self.parameters[message.param_id] = message
        elif kind in _IMU_IDS and self.imu and self._inbox:  # noqa: SIM102
            if reading := self.imu.reading(message, now_ns):
                self._inbox.add(reading)
        return True

    def tell(self, estimate: Estimate, now_ns: int) -> None:
        assert self.poses is not None
        self._stamps_ahead_ns = estimate.pose.time_ns - estimate.taken_ns
        if (message := self.poses.message(estimate, self.vehicle, now_ns)) is None:
            return
        if not self._send(message):
            self.unsent += 1
        elif not self.poses.withheld:
            self.sent += 1
            latency_ns = now_ns - estimate.taken_ns
            self.latency_ns = min(self.latency_ns or latency_ns, latency_ns)

    def keep_up(self, now_ns: int) -> None:
        """Call this many times a second."""
        if self._heartbeats.is_due(now_ns):  # also unheard: routers and PX4's USB wait for one
            self._send(_HEARTBEAT)
        if self.vehicle and now_ns - self.vehicle.heard_ns > _GONE_NS:
            self.vehicle = self.imu = None
        if self.vehicle is None:
            return
        if self._timesyncs.is_due(now_ns):
            self.vehicle.ask_time(self._send, now_ns)
        if self._requests.is_due(now_ns):
            if self.imu:
                self.imu.ask(self._send, now_ns)
            if self.poses:
                self.vehicle.ask_for_what_poses_need(self._send, now_ns)
            if self.poses and self._origin:
                self.vehicle.offer_origin(self._origin, self._send, now_ns)

    def _meet(self, heartbeat: Message, now_ns: int) -> None:
        self.vehicle = vehicle = Vehicle(heartbeat, now_ns)
        if self._inbox:
            self.imu = ImuStream(vehicle.system_id, vehicle.is_px4, vehicle.clock, now_ns)
        self._requests, self._timesyncs = Every(0.5), Every(0.2)
