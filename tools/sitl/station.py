"""The ground station that commands a flight. edge-dso itself never arms or changes mode."""

import select
from collections.abc import Callable, Iterator

import numpy as np

from edge_dso.autopilot.dialect import Message, command, mavlink
from edge_dso.autopilot.framing import Decoder
from edge_dso.autopilot.ports import Udp
from edge_dso.rotations import Floats
from sitl.world import STATION_PORT, FlightFailed, Truth, World

Steps = Iterator[None]
"""A part of a flight. Each step lets one frame go by."""

_POSITION_AND_YAW = 0b1001_1111_1000
_HEARTBEAT = mavlink.MAVLink_heartbeat_message(
    mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE, 3
)


class Station:
    def __init__(self, world: World, say: Callable[[str], object]) -> None:
        self.newest: dict[str, Message] = {}
        self.track: list[Truth] = []
        """The truth at every frame."""
        self.target: tuple[Floats, float] | None = None
        """A position and yaw that are sent again at every frame, as Offboard mode needs."""
        self.sticks: list[int] | None = None
        """Eight channels' pulses, likewise."""
        self.each_frame: list[Callable[[], object]] = []
        self.listeners: list[Callable[[Message, float], object]] = []
        """Are given every message, and the time."""
        self._world, self._say = world, say
        self._port = Udp(("127.0.0.1", STATION_PORT), listens=True)
        self._decoder, self._codec = Decoder(mavlink.mavlink_map), mavlink.MAVLink(self._port, 255)
        self._said: set[str] = set()
        self._heartbeat_s = 0.0

    @property
    def seconds(self) -> float:
        return self._world.now_ns() / 1e9

    @property
    def is_armed(self) -> bool:
        heartbeat = self.newest.get("HEARTBEAT")
        return bool(heartbeat and heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def mode(self) -> int | None:
        heartbeat = self.newest.get("HEARTBEAT")
        return heartbeat.custom_mode if heartbeat else None

    def say(self, words: str) -> None:
        self._say(f"{self.seconds:6.1f} s  {words}")

    def command(self, number: int, *parameters: float) -> None:
        self._codec.send(command(1, number, *parameters))

    def set_parameter(self, name: str, value: float) -> None:
        self._codec.param_set_send(1, 1, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32)

    def go_to(self, position: Floats, yaw: float) -> None:
        """In the autopilot's own world."""
        frame, unused = mavlink.MAV_FRAME_LOCAL_NED, (0,) * 6
        self._codec.set_position_target_local_ned_send(
            0, 1, 1, frame, _POSITION_AND_YAW, *position, *unused, yaw, 0
        )

    def believed(self) -> tuple[Floats, float]:
        """The autopilot's own position and yaw."""
        if not {"LOCAL_POSITION_NED", "ATTITUDE"} <= self.newest.keys():
            raise FlightFailed("the autopilot reports no position")
        place = self.newest["LOCAL_POSITION_NED"]
        return np.array([place.x, place.y, place.z]), self.newest["ATTITUDE"].yaw

    def wait(self, seconds: float) -> Steps:
        end = self.seconds + seconds
        while self.seconds < end:
            for act in self.each_frame:
                act()
            yield
            self._listen()

    def insist(
        self, what: str, seconds: float, ask: Callable[[], object], is_done: Callable[[], object]
    ) -> Steps:
        """Ask once a second until it is done."""
        end, due = self.seconds + seconds, self.seconds
        while not is_done():
            if self.seconds > end:
                raise FlightFailed(f"the vehicle did not {what} within {seconds:g} s")
            if self.seconds >= due:
                due = self.seconds + 1
                ask()
            yield from self.wait(1e-3)

    def furthest_since(self, frame: int, place: Floats) -> float:
        return max(float(np.linalg.norm(truth.position - place)) for truth in self.track[frame:])

    def close(self) -> None:
        self._port.close()

    def _listen(self) -> None:
        self.track.append(self._world.truth())
        while select.select([self._port], [], [], 0)[0]:
            for message in self._decoder.decode(self._port.read()):
                self._hear(message)
        if self.sticks:
            self._codec.rc_channels_override_send(1, 1, *self.sticks)
        if self.target:
            self.go_to(*self.target)
        if self.seconds >= self._heartbeat_s:
            self._heartbeat_s = self.seconds + 1
            self._codec.send(_HEARTBEAT)

    def _hear(self, message: Message) -> None:
        is_autopilots = message.get_srcComponent() == mavlink.MAV_COMP_ID_AUTOPILOT1
        if is_autopilots:
            self.newest[message.get_type()] = message
        if message.get_type() == "STATUSTEXT" and message.text not in self._said:
            self.say(f"  {'autopilot' if is_autopilots else 'edge-dso'}: {message.text}")
            self._said |= {message.text} if is_autopilots else set()
        for listen in self.listeners:
            listen(message, self.seconds)
