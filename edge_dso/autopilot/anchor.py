"""Lays the odometry's world on the autopilot's, so that no start or restart is a step.

ArduCopter follows a step in yaw or height even when the reset counter announces it: it flies off,
or into the ground. So wherever our world may have moved, it is turned and shifted until the
vehicle is where the autopilot itself believes it to be.
"""

import math

import numpy as np

from edge_dso.autopilot.beginning import Beginning, beginning_on, check_origin, check_tilt
from edge_dso.autopilot.body import Body
from edge_dso.autopilot.dialect import SECOND_NS
from edge_dso.autopilot.vehicle import Vehicle
from edge_dso.autopilot.withheld import Withheld
from edge_dso.rotations import Floats, about_z, angle_of, from_vector

_SILENCE_NS = 3 * SECOND_NS // 2  # after which the autopilot has gone its own way
_STEP_M, _STEP_RAD = 0.3, math.radians(10)
_HARDEST_M_S2, _HARDEST_RAD_S2 = 10.0, 10.0  # by which motion may part from its prediction


class Anchor:
    """`is_replay` lets poses go to a listener that is no autopilot, or is not on this vehicle."""

    def __init__(self, *, is_replay: bool) -> None:
        self.count = 0
        """How often the world has been laid anew."""
        self._is_replay = is_replay
        self._placement: tuple[Floats, Floats] | None = None
        self._placed_for: tuple[int, Vehicle | None] | None = None
        self._last: tuple[Body, int] | None = None  # in our world
        self._placed: tuple[Body, int] | None = None  # the same, in the autopilot's

    def release(self) -> None:
        """The next pose begins anew."""
        self._placement = None

    def place(self, body: Body, time_ns: int, resets: int, vehicle: Vehicle | None) -> Body:
        """`body` in the autopilot's world. Raises Withheld if that is not known."""
        if vehicle:
            check_origin(vehicle)
        if (resets, vehicle) != self._placed_for or not self._follows_on(body, time_ns):
            self.release()
        if self._placement is None:
            yaw, position = self._beginning(body, time_ns, vehicle)
            turn = about_z(yaw - body.yaw)
            self._placement = turn, np.array(position) - turn @ body.position
            self.count += self._placed_for is not None
            self._placed_for = resets, vehicle
        placed = body.moved(*self._placement)
        self._last, self._placed = (body, time_ns), (placed, time_ns)
        return placed

    def _follows_on(self, body: Body, time_ns: int) -> bool:
        """A step that the odometry did not announce is a restart all the same."""
        if self._last is None or time_ns - self._last[1] > _SILENCE_NS:
            return False
        last, seconds = self._last[0], (time_ns - self._last[1]) / SECOND_NS
        velocity = (last.rotation @ last.velocity + body.rotation @ body.velocity) / 2
        step_m = np.linalg.norm(body.position - last.position - seconds * velocity)
        expected = last.rotation @ from_vector(seconds * (last.rates + body.rates) / 2)
        step_rad = angle_of(expected.T @ body.rotation)
        slack = min(seconds, 0.3) ** 2 / 4
        return bool(
            step_m < _STEP_M + slack * _HARDEST_M_S2
            and step_rad < _STEP_RAD + slack * _HARDEST_RAD_S2
        )

    def _beginning(self, body: Body, time_ns: int, vehicle: Vehicle | None) -> Beginning:
        if vehicle is None:
            if not self._is_replay:
                raise Withheld("no autopilot", "no autopilot is heard")
            return self._carried_on(time_ns)
        if not self._is_replay and (attitude := vehicle.navigation.attitude_at(time_ns)):
            check_tilt(body, attitude)
        return beginning_on(vehicle, time_ns, self._carried_on(time_ns))

    def _carried_on(self, time_ns: int) -> Beginning:
        """With nothing to go by: from the last pose that was placed, or else from zero."""
        if self._placed is None:
            return Beginning(0, (0, 0, 0))
        last, then_ns = self._placed
        seconds = min(time_ns - then_ns, _SILENCE_NS) / SECOND_NS
        turned = last.rotation @ from_vector(seconds * last.rates)
        north, east, down = last.position + seconds * last.rotation @ last.velocity
        return Beginning(math.atan2(turned[1, 0], turned[0, 0]), (north, east, down))
