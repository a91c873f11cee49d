"""What is said to the autopilot, and when. It is given messages and the time, and has no port."""

from collections.abc import Callable

from edge_dso.autopilot.aid_streams import AID_IDS, AidStreams, TimedValues
from edge_dso.autopilot.causes import weakness_of
from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.autopilot.dialect import SECOND_NS, Message, mavlink
from edge_dso.autopilot.imu_stream import ImuStream
from edge_dso.autopilot.navigation import NAVIGATION_IDS
from edge_dso.autopilot.notices import Notices
from edge_dso.autopilot.origin import OriginOffer
from edge_dso.autopilot.pose_stream import Estimate, PoseStream
from edge_dso.autopilot.vehicle import Vehicle, is_autopilot
from edge_dso.imu.inbox import Inbox

_IMU_IDS = mavlink.MAVLINK_MSG_ID_HIGHRES_IMU, mavlink.MAVLINK_MSG_ID_RAW_IMU
WANTED_IDS = frozenset(
    {
        *_IMU_IDS,
        *AID_IDS,
        *NAVIGATION_IDS,
        mavlink.MAVLINK_MSG_ID_HEARTBEAT,
        mavlink.MAVLINK_MSG_ID_TIMESYNC,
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
    """With an `inbox` the autopilot's IMU is asked for, and with `poses` ODOMETRY can be sent.

    A replay's poses are on a clock of their own, which is not known until the first one comes.
    """

    def __init__(
        self,
        config: AutopilotConfig,
        send: Callable[[Message], bool],
        inbox: Inbox | None,
        poses: PoseStream | None,
        is_replay: bool,
    ) -> None:
        self.system_id = config.system_id
        """Once it is known it stays, so that no other vehicle can take the link over."""
        self.vehicle: Vehicle | None = None
        self.imu: ImuStream | None = None
        self.poses = poses
        self.pressures, self.ranges = TimedValues(), TimedValues()
        self.other_systems: set[int] = set()
        self.sent = self.unsent = self.reboots = 0
        self.latency_ns: int | None = None
        """The shortest from a frame's time until its pose was sent."""
        self._config, self._send, self._inbox = config, send, inbox
        self._aids: AidStreams | None = None
        self._origin: OriginOffer | None = None
        self._notices = Notices(0)
        self._stamps_ahead_ns = None if is_replay else 0  # the poses' clock, less the link's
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
        if kind == mavlink.MAVLINK_MSG_ID_TIMESYNC:
            self._synchronise(message, is_ours, now_ns)
        if not is_ours or self.vehicle is None:
            return False
        if self.vehicle.has_rebooted(message):
            self.reboots += 1
            self._meet(self.vehicle.heartbeat, now_ns)
        self.vehicle.receive(message, now_ns)
        if kind in _IMU_IDS and self.imu and self._inbox:  # noqa: SIM102
            if reading := self.imu.reading(message, now_ns):
                self._inbox.add(reading)
        if kind in AID_IDS and self._aids:
            self._aids.receive(message, now_ns)
        return True

    def tell(self, estimate: Estimate, now_ns: int) -> None:
        assert self.poses is not None
        self._stamps_ahead_ns = estimate.pose.time_ns - estimate.taken_ns
        message = self.poses.message(estimate, self.vehicle, now_ns)
        is_sent = message is not None and self._send(message)
        self.unsent += message is not None and not is_sent
        if self.poses.withheld:
            self._notices.note(self.poses.withheld.brief, "", now_ns)
        elif not is_sent:
            self._notices.note("link too slow", "", now_ns)
        else:
            self._notices.note("", weakness_of(estimate.pose, estimate.imu), now_ns)
            self.sent += 1
            latency_ns = now_ns - estimate.taken_ns
            self.latency_ns = min(self.latency_ns or latency_ns, latency_ns)

    def keep_up(self, now_ns: int) -> None:
        """Call this many times a second."""
        if self._heartbeats.is_due(now_ns):  # also unheard: routers and PX4's USB wait for one
            self._send(_HEARTBEAT)
        if self.vehicle and now_ns - self.vehicle.heard_ns > _GONE_NS:
            self.vehicle = self.imu = None
        if (vehicle := self.vehicle) is None:
            return
        if self._timesyncs.is_due(now_ns):
            vehicle.timesync.ask(self._send, now_ns)
        vehicle.parameters.ask(self._send, now_ns)
        if self._requests.is_due(now_ns):
            self._ask_for_streams(vehicle, now_ns)
        if self.poses and self._origin:
            self._origin.keep_up(self._send, now_ns, self._notices.is_steady(now_ns))
            self._notices.keep_up(self._send, now_ns, vehicle.is_armed)

    def take_leave(self, now_ns: int) -> None:
        if self.vehicle:
            self._notices.take_leave(self._send, now_ns)

    def _synchronise(self, message: Message, is_ours: bool, now_ns: int) -> None:
        """PX4 takes any answer for its own, and never forgets one from the wrong clock."""
        poses_ns = None if self._stamps_ahead_ns is None else now_ns + self._stamps_ahead_ns
        if self.vehicle and is_ours:
            self.vehicle.timesync.receive(message, self._send, now_ns, poses_ns)
        elif self.vehicle:
            self.vehicle.timesync.overhear(message, now_ns)
        elif message.tc1 == 0 and poses_ns is not None and (is_ours or self.system_id is None):
            self._send(mavlink.MAVLink_timesync_message(poses_ns, message.ts1))

    def _ask_for_streams(self, vehicle: Vehicle, now_ns: int) -> None:
        if self.imu:
            self.imu.ask(self._send, now_ns, vehicle.parameters.values.get("SCHED_LOOP_RATE"))
        if self._aids:
            self._aids.ask(self._send, now_ns, self.imu.message_name if self.imu else None)
        if self.poses:
            vehicle.navigation.ask(self._send, now_ns)
            vehicle.timesync.hurry(self._send)

    def _meet(self, heartbeat: Message, now_ns: int) -> None:
        self.vehicle = vehicle = Vehicle(heartbeat, now_ns)
        if self._inbox:
            self.imu = ImuStream(vehicle.system_id, vehicle.is_px4, vehicle.clock, now_ns)
            self._aids = AidStreams(vehicle, self.pressures, self.ranges)
        self._origin, self._notices = OriginOffer(self._config, vehicle), Notices(now_ns)
        self._requests, self._timesyncs = Every(0.5), Every(0.2)
