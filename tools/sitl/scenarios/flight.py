"""Builds the rig for one scenario, flies it, and collects the figures."""

import argparse
import sys
from contextlib import closing
from pathlib import Path

import numpy as np

from edge_dso import Camera, InputError, load_camera, load_imu
from edge_dso.autopilot.dialect import mavlink
from edge_dso.rotations import Floats
from edge_dso.sources.simulator import flight_controller, pinhole_camera
from sitl.arducopter import HEADING, ArduCopter
from sitl.camera import FlownCamera
from sitl.command import Figures
from sitl.companion import ORIGIN, Companion
from sitl.scenarios.pilot import Pilot
from sitl.scenarios.plans import SCENARIOS, Rig, Scenario
from sitl.scenarios.referee import Referee
from sitl.station import Station, Steps

_RADIUS_M = 0.25
_BOOT_S = 3
# 8 cm ahead of the IMU and 13 cm under it, with the image's top forward.
_LOOKING_DOWN = np.array([[0, 1, 0, 0], [-1, 0, 0, 0.08], [0, 0, 1, -0.13], [0, 0, 0, 1.0]])


def fly(args: argparse.Namespace, folder: Path, figures: Figures) -> None:
    if (scenario := SCENARIOS.get(args.scenario)) is None:
        raise InputError(f"there is no scenario {args.scenario!r}: use {', '.join(SCENARIOS)}")
    if args.seed < 0:
        raise InputError(f"--seed {args.seed} is negative: use 0 or more")
    scenery, referee = scenario.scenery(args.seed), Referee()
    camera = FlownCamera(*_optics(scenario, args.calibration), scenery, HEADING, args.seed)
    has_range_finder = scenario.has_range_finder or args.range_finder
    fittings = scenario.has_gps, camera.imu_height_m if has_range_finder else None
    figures |= {"scenario": args.scenario, "seed": args.seed, "collided": False}
    try:
        with (
            closing(ArduCopter(args.program, folder, args.seed, *fittings)) as world,
            closing(Station(world, lambda line: print(line, file=sys.stderr))) as station,
        ):
            companion = Companion(world, camera, None if scenario.has_gps else ORIGIN, args.record)
            parts = world, station, Pilot(world, station), referee, companion, camera, scenery
            companion.fly(_judged(scenario, Rig(*parts, args.seed, args.hold), figures))
    finally:
        for name in "moved_m", "misled_m", "failsafe", "warned_s", "withheld_s":
            value = getattr(referee, name)
            figures[name] = round(value, 3) if isinstance(value, float) else value
        if args.scenario == "gusts":
            figures["hold_drift_m"] = figures["moved_m"]  # as `fly_px4.py` calls it


def _optics(scenario: Scenario, calibration: Path | None) -> tuple[Camera, Floats]:
    if calibration:
        return load_camera(calibration), load_imu(calibration).T_cam_imu
    mounting = _LOOKING_DOWN if scenario.looks_down else flight_controller().T_cam_imu
    return pinhole_camera(320, 240), mounting


def _judged(scenario: Scenario, rig: Rig, figures: Figures) -> Steps:
    """Ends early if the vehicle hits anything, or a failsafe has landed it."""
    station, referee = rig.station, rig.referee
    station.listeners.append(referee.hear)
    for _ in _after_booting(scenario, rig):
        truth = rig.world.truth()
        is_overruled = station.is_armed and rig.pilot.mode not in (None, station.mode)
        referee.see(truth, is_overruled)
        if rig.scenery.is_hit_at(rig.camera.body_pose(truth)[:3, 3], _RADIUS_M):
            station.say("the vehicle has hit something")
            figures["collided"] = True
            return
        if referee.failsafe and not station.is_armed:
            return
        yield


def _after_booting(scenario: Scenario, rig: Rig) -> Steps:
    steps = scenario.steps(rig)
    yield next(steps)  # which sets the scene before the first frame
    yield from rig.station.wait(_BOOT_S)
    for wanted in "HEARTBEAT", "ATTITUDE", "LOCAL_POSITION_NED":
        number = getattr(mavlink, f"MAVLINK_MSG_ID_{wanted}")
        rig.station.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 100_000)
    yield from steps
