"""A pilot with a radio, who sees the vehicle where it truly is."""

import math

from edge_dso.autopilot.dialect import Message, mavlink
from sitl.station import Station, Steps
from sitl.world import FlightFailed, World

ALT_HOLD, LOITER = 2, 5

_NAMES = {ALT_HOLD: "AltHold", LOITER: "Loiter"}
_PITCH, _THROTTLE, _YAW, _SOURCE = 1, 2, 3, 6
_LOW, _MIDDLE = 1000, 1500
# ArduCopter's defaults: PILOT_SPEED_UP, THR_DZ, PILOT_ACCEL_Z and PILOT_Y_RATE.
_CLIMB_M_S, _DEAD_ZONE, _BRAKING_M_S2, _TURN_DEG_S = 2.5, 100, 2.5, 202.5
_SETTLING_S = 4
_ROCKING, _ROCKING_S = 150, 3  # 9 degrees each way


class Pilot:
    def __init__(self, world: World, station: Station) -> None:
        self.mode: int | None = None
        """The last that was chosen and taken."""
        self._world, self._station = world, station
        station.sticks = self._sticks = [_MIDDLE, _MIDDLE, _LOW, _MIDDLE, _LOW, _LOW, _LOW, _LOW]
        self._last_text = ""
        station.listeners.append(self._hear)

    @property
    def height_m(self) -> float:
        return float(-self._world.truth().position[2])

    def choose(self, mode: int, within_s: float) -> Steps:
        station, custom = self._station, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        station.say(f"choosing {_NAMES[mode]}")
        self.mode = None
        yield from station.insist(
            f"enter {_NAMES[mode]}",
            within_s,
            lambda: station.command(mavlink.MAV_CMD_DO_SET_MODE, custom, mode),
            lambda: station.mode == mode,
        )
        self.mode = mode

    def regain_loiter(self, within_s: float) -> Steps:
        """ArduCopter refuses it without a position. Told to accelerate, the pilot rocks a stick."""
        for _ in self.choose(LOITER, within_s):
            is_asked = "accelerate" in self._last_text
            rocking = _ROCKING * math.sin(math.tau * self._station.seconds / _ROCKING_S)
            self._sticks[_PITCH] = _MIDDLE + round(rocking * is_asked)
            yield
        self._sticks[_PITCH] = _MIDDLE

    def arm(self, mode: int) -> Steps:
        station = self._station
        yield from self.choose(mode, 30)
        station.say("arming, with all checks on")
        yield from station.insist(
            "arm",
            60,
            lambda: station.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1),
            lambda: station.is_armed,
        )

    def climb(self, height_m: float, speed: float = 1.0) -> Steps:
        self._station.say(f"climbing to {height_m:g} m at {speed:g} m/s")
        self._sticks[_THROTTLE] = _MIDDLE + _DEAD_ZONE + round(400 * speed / _CLIMB_M_S)
        release_m = height_m - speed**2 / _BRAKING_M_S2
        yield from self._station.insist(
            "climb", 15 + 2 * height_m / speed, lambda: None, lambda: self.height_m > release_m
        )
        self._sticks[_THROTTLE] = _MIDDLE
        yield from self.settle()

    def turn(self, degrees: float, rate_deg_s: float = 45) -> Steps:
        self._station.say(f"turning by {degrees:g} degrees")
        self._sticks[_YAW] = _MIDDLE + round(math.copysign(500, degrees) * rate_deg_s / _TURN_DEG_S)
        yield from self._station.wait(abs(degrees) / rate_deg_s)
        self._sticks[_YAW] = _MIDDLE

    def fly_forward(self, metres: float) -> Steps:
        """And a little further, as Loiter brakes."""
        self._station.say(f"flying {metres:g} m")
        start, self._sticks[_PITCH] = self._world.truth().position, _MIDDLE - 150

        def is_there() -> bool:
            return math.dist(self._world.truth().position, start) > metres

        yield from self._station.insist("get there", 60, lambda: None, is_there)
        self._sticks[_PITCH] = _MIDDLE
        yield from self._station.wait(2 * _SETTLING_S)

    def switch_to_vision(self) -> None:
        self._station.say("switching to the second source set")
        self._sticks[_SOURCE] = _MIDDLE

    def settle(self) -> Steps:
        yield from self._station.wait(_SETTLING_S)
        if not self._station.is_armed:
            raise FlightFailed("the vehicle has landed")

    def _hear(self, message: Message, seconds: float) -> None:
        if message.get_type() == "STATUSTEXT" and message.text.startswith("Vision"):
            self._last_text = message.text
