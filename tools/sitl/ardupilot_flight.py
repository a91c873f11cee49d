"""ArduCopter's flight plan, and what is measured along it."""

import argparse
import math
import sys
from contextlib import closing
from pathlib import Path

import numpy as np

from edge_dso.autopilot.dialect import mavlink
from edge_dso.rotations import Floats
from sitl.arducopter import ArduCopter
from sitl.command import Figures
from sitl.companion import Companion
from sitl.quadcopter import gusts
from sitl.station import Station, Steps
from sitl.world import FlightFailed

_GUIDED, _LAND = 4, 9
_HEIGHT_M, _SIDE_M = 1.5, 4.0
_CORNERS = (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 0)


def fly(args: argparse.Namespace, folder: Path, figures: Figures) -> None:
    figures |= {"hold_drift_m": None, "return_error_m": None}
    with (
        closing(ArduCopter(args.program, folder)) as world,
        closing(Station(world, lambda line: print(line, file=sys.stderr))) as station,
    ):
        companion = Companion(world, args.record)
        companion.fly(_Plan(world, station, companion, figures).steps(args.hold))


class _Plan:
    def __init__(
        self, world: ArduCopter, station: Station, companion: Companion, figures: Figures
    ) -> None:
        self._world, self._station, self._companion = world, station, companion
        self._figures = figures

    def steps(self, hold_s: float) -> Steps:
        yield from self._take_off()
        yield from self._hold_in_gusts(hold_s)
        yield from self._square()
        yield from self._cover_the_lens()
        yield from self._land()
        self._note("landed", True)
        yield from self._take_off()
        yield from self._restart()
        yield from self._land()

    def _take_off(self) -> Steps:
        station = self._station

        def arm() -> None:
            for wanted in (
                mavlink.MAVLINK_MSG_ID_ATTITUDE,
                mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED,
            ):
                station.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, wanted, 100_000)
            self._set_mode(_GUIDED)
            if self._mode() == _GUIDED:
                station.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)

        station.say("arming, with all checks on")
        yield from station.insist("arm", 90, arm, lambda: station.is_armed)
        station.say("taking off")
        station.command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, _HEIGHT_M)
        yield from station.wait(9)
        if abs((height_m := -self._here()[2]) - _HEIGHT_M) > _HEIGHT_M / 2:
            raise FlightFailed(f"the vehicle rose to {height_m:.2f} m, not to {_HEIGHT_M} m")

    def _hold_in_gusts(self, seconds: float) -> Steps:
        station, vehicle, start_s = self._station, self._world.vehicle, self._station.seconds

        def blow() -> None:
            vehicle.wind = gusts(station.seconds - start_s)

        station.say(f"holding for {seconds:g} s in gusts")
        first, place = len(station.track), self._here()
        yield from station.wait(seconds, blow)
        self._note("hold_drift_m", station.furthest_since(first, place))
        vehicle.wind = 0, 0, 0
        yield from station.wait(3)
        self._check_in_control()

    def _square(self) -> Steps:
        station, (start, yaw), true_start = self._station, self._station.believed(), self._here()
        station.say(f"flying a square of {_SIDE_M:g} m")
        errors_m = []
        for corner in _SIDE_M * np.array(_CORNERS):
            before = self._here()
            station.go_to(start + corner, yaw)
            yield from station.wait(6.5)
            errors_m.append(abs(float(np.linalg.norm(self._here() - before)) - _SIDE_M))
            self._check_in_control()
        self._note("side_error_m", max(errors_m))
        self._note("return_error_m", float(np.linalg.norm(self._here() - true_start)))

    def _cover_the_lens(self) -> Steps:
        station, first, place = self._station, len(self._station.track), self._here()
        station.say("covering the lens for 1 s")
        self._companion.is_covered = True
        yield from station.wait(1)
        self._companion.is_covered = False
        yield from station.wait(9)
        self._note("covered_drift_m", station.furthest_since(first, place))
        self._check_in_control()

    def _restart(self) -> Steps:
        """Watches until the poses have been back for a while, or ArduCopter gives up and lands."""
        station, first, before = self._station, len(self._station.track), self._world.truth()
        station.say("restarting the odometry in the air")
        self._companion.restart()
        for _ in range(30):
            yield from station.wait(0.5)
            if self._mode() != _GUIDED:
                break
        track = station.track[first:]
        yaws = (abs(math.remainder(truth.yaw - before.yaw, math.tau)) for truth in track)
        heights = (abs(truth.position[2] - before.position[2]) for truth in track)
        self._note("restart", "carried on" if self._companion.link.conversation.sent else "silent")
        self._note("restart_yaw_change_deg", math.degrees(max(yaws)))
        self._note("restart_height_change_m", float(max(heights)))
        self._note("restart_drift_m", station.furthest_since(first, before.position))

    def _land(self) -> Steps:
        station = self._station
        station.say("landing")
        yield from station.insist(
            "land", 40, lambda: self._set_mode(_LAND), lambda: not station.is_armed
        )

    def _check_in_control(self) -> None:
        if self._mode() != _GUIDED or not self._station.is_armed:
            withheld = self._companion.link.status()["withheld"]
            raise FlightFailed(f"ArduCopter gave up: {withheld or 'it did not believe the poses'}")

    def _here(self) -> Floats:
        return self._world.truth().position

    def _mode(self) -> int | None:
        heartbeat = self._station.newest.get("HEARTBEAT")
        return heartbeat.custom_mode if heartbeat else None

    def _set_mode(self, mode: int) -> None:
        custom = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        self._station.command(mavlink.MAV_CMD_DO_SET_MODE, custom, mode)

    def _note(self, name: str, value: object) -> None:
        self._figures[name] = round(value, 3) if isinstance(value, float) else value
        self._station.say(f"  {name}: {self._figures[name]}")
