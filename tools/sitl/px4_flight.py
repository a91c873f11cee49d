"""PX4's flight plan: arm, take off, hold and land, in Offboard mode."""

import argparse
import sys
from contextlib import closing
from pathlib import Path

from edge_dso.autopilot.dialect import mavlink
from edge_dso.sources.simulator import flight_controller, pinhole_camera
from sitl.camera import FlownCamera
from sitl.command import Figures
from sitl.companion import Companion
from sitl.px4 import Px4
from sitl.scenery import Hall
from sitl.station import Station, Steps
from sitl.world import FlightFailed

_OFFBOARD, _AUTO, _LAND = 6, 4, 6
_HEIGHT_M = 1.5


def fly(args: argparse.Namespace, folder: Path, figures: Figures) -> None:
    figures["hold_drift_m"] = None
    with (
        closing(Px4(args.program, folder)) as world,
        closing(Station(world, lambda line: print(line, file=sys.stderr))) as station,
    ):
        mounting = flight_controller().T_cam_imu
        camera = FlownCamera(pinhole_camera(320, 240), mounting, Hall(0), heading=0, seed=0)
        Companion(world, camera, None, args.record).fly(_steps(world, station, args.hold, figures))


def _steps(world: Px4, station: Station, hold_s: float, figures: Figures) -> Steps:
    def set_mode(*mode: int) -> None:
        custom = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        station.command(mavlink.MAV_CMD_DO_SET_MODE, custom, *mode)

    def is_offboard() -> bool:
        return bool(station.newest["HEARTBEAT"].custom_mode >> 16 & 0xFF == _OFFBOARD)

    def arm() -> None:
        set_mode(_OFFBOARD)
        if is_offboard():
            station.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)

    yield  # its clock does not start at zero
    yield from station.wait(10)
    start, yaw = station.believed()
    station.target = start, yaw
    station.say("arming, with all checks on")
    yield from station.insist("arm", 40, arm, lambda: station.is_armed)
    station.say("taking off")
    station.target = start - (0, 0, _HEIGHT_M), yaw
    yield from station.wait(12)
    first, place = len(station.track), world.truth().position
    if abs(-place[2] - _HEIGHT_M) > _HEIGHT_M / 2:
        raise FlightFailed(f"the vehicle rose to {-place[2]:.2f} m, not to {_HEIGHT_M} m")
    station.say(f"holding for {hold_s:g} s")
    yield from station.wait(hold_s)
    figures["hold_drift_m"] = round(station.furthest_since(first, place), 3)
    if not (station.is_armed and is_offboard()):
        raise FlightFailed("PX4 gave up the hold")
    station.say("landing")
    station.target = None
    yield from station.insist(
        "land", 40, lambda: set_mode(_AUTO, _LAND), lambda: not station.is_armed
    )
    figures["landed"] = True
