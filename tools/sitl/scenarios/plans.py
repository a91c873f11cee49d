"""What happens in each scenario."""

from collections.abc import Callable
from dataclasses import dataclass

from edge_dso.rotations import about_z
from sitl.arducopter import HEADING, ArduCopter
from sitl.camera import FlownCamera
from sitl.companion import Companion
from sitl.quadcopter import Gusts
from sitl.scenarios.pilot import ALT_HOLD, LOITER, Pilot
from sitl.scenarios.referee import Referee
from sitl.scenery import BlankWall, FineFloor, Hall, Hangar, OpenGround, Scenery
from sitl.station import Station, Steps

_HEIGHT_M, _HOVER_S, _RECOVERY_S = 1.5, 20, 30


@dataclass(frozen=True)
class Rig:
    world: ArduCopter
    station: Station
    pilot: Pilot
    referee: Referee
    companion: Companion
    camera: FlownCamera
    scenery: Scenery
    seed: int
    hold_s: float

    def take_off(self, height_m: float = _HEIGHT_M, speed: float = 1.0) -> Steps:
        yield from self.pilot.arm(LOITER)
        self.referee.watch()
        yield from self.pilot.climb(height_m, speed)
        self.hold_here()

    def hold_here(self) -> None:
        self.station.say(f"it should hold here, {self.pilot.height_m:.2f} m up")
        self.referee.expect(self.world.truth().position)


@dataclass(frozen=True)
class Scenario:
    steps: Callable[[Rig], Steps]
    scenery: Callable[[int], Scenery] = Hall
    looks_down: bool = False
    has_range_finder: bool = False
    has_gps: bool = False


def _gusts(rig: Rig) -> Steps:
    yield from rig.take_off()
    gusts, start_s = Gusts(rig.seed), rig.station.seconds
    rig.station.each_frame.append(
        lambda: setattr(rig.world.vehicle, "wind", gusts.at(rig.station.seconds - start_s))
    )
    yield from rig.station.wait(rig.hold_s / 3)
    yield from rig.pilot.turn(360)
    yield from rig.station.wait(start_s + rig.hold_s - rig.station.seconds)


def _half_turn(rig: Rig) -> Steps:
    yield from rig.take_off((5, 15, 30)[rig.seed % 3], speed=2)
    yield from rig.pilot.turn(180)
    yield from rig.station.wait(_HOVER_S)


def _panel(rig: Rig) -> Steps:
    yield from rig.take_off()
    rig.station.say("the panel slides in from the left")
    (right_m, _, forward_m), start_s = (
        rig.camera.pose(rig.world.truth())[:3, 3],
        rig.station.seconds,
    )

    def slide() -> None:
        rig.scenery.panel = right_m - 1 + 0.3 * (rig.station.seconds - start_s), forward_m + 0.9

    rig.station.each_frame.append(slide)
    yield from rig.station.wait(28)


def _downward(rig: Rig) -> Steps:
    yield from rig.take_off(speed=0.35)
    yield from rig.station.wait(_HOVER_S)


def _dark_pad(rig: Rig) -> Steps:
    def light_comes_on_high() -> None:
        rig.camera.is_dark &= rig.pilot.height_m < 0.3

    rig.camera.is_dark = True
    rig.station.each_frame.append(light_comes_on_high)
    yield from rig.pilot.arm(ALT_HOLD)
    rig.referee.watch()
    yield from rig.pilot.climb(2)
    yield from _loiter_again(rig)


def _darkness(rig: Rig) -> Steps:
    yield from rig.pilot.arm(LOITER)
    rig.referee.watch()
    yield from rig.pilot.climb(2)
    yield from rig.pilot.choose(ALT_HOLD, 5)
    rig.station.say("the lights go out")
    rig.camera.is_dark = True
    yield from rig.station.wait(20)
    rig.station.say("the lights come on")
    rig.camera.is_dark = False
    yield from _loiter_again(rig)


def _loiter_again(rig: Rig) -> Steps:
    """AltHold drifts, and Loiter takes a while to stop that. Poses must not move the height."""
    down_m = rig.world.truth().position[2]
    for _ in rig.pilot.regain_loiter(_RECOVERY_S):
        if not rig.referee.has_poses:
            down_m = rig.world.truth().position[2]
        yield
    yield from rig.pilot.settle()
    rig.referee.expect([*rig.world.truth().position[:2], down_m])
    yield from rig.station.wait(_HOVER_S)


def _blank_wall(rig: Rig) -> Steps:
    rig.world.vehicle.wind = tuple(about_z(HEADING) @ (0, -1, 0))  # towards the wall
    yield from rig.take_off()
    yield from rig.pilot.turn(-90)
    yield from rig.station.wait(_HOVER_S)


def _restart(rig: Rig) -> Steps:
    yield from rig.take_off()
    rig.station.say("the service restarts")
    rig.companion.restart(away_s=2)
    yield from rig.station.wait(_HOVER_S)


def _gps_loss(rig: Rig) -> Steps:
    yield from rig.pilot.arm(LOITER)
    yield from rig.pilot.climb(10, speed=2)
    yield from rig.pilot.fly_forward(50)
    rig.hold_here()
    rig.station.say("GPS fails")
    for name in "SIM_GPS_DISABLE", "SIM_GPS1_ENABLE":  # up to 4.6, and from 4.7
        rig.station.set_parameter(name, name.endswith("DISABLE"))
    yield from rig.station.wait(2)
    rig.pilot.switch_to_vision()
    yield from rig.station.wait(1)  # in which its position is moved onto ours
    rig.referee.watch()
    yield from rig.station.wait(_HOVER_S)


SCENARIOS = {
    "gusts": Scenario(_gusts),
    "half_turn": Scenario(_half_turn, OpenGround),
    "panel": Scenario(_panel),
    "downward": Scenario(_downward, FineFloor, looks_down=True),
    "dark_pad": Scenario(_dark_pad),
    "darkness": Scenario(_darkness, Hangar),
    "blank_wall": Scenario(_blank_wall, BlankWall),
    "restart": Scenario(_restart, has_range_finder=True),
    "gps_loss": Scenario(_gps_loss, OpenGround, has_gps=True),
}
