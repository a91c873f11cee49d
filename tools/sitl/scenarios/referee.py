"""A flight's figures, from the truth and from what reaches the ground station."""

import math

import numpy as np

from edge_dso.autopilot.dialect import SECOND_NS, Message, mavlink
from edge_dso.rotations import Floats, about_z
from sitl.world import Truth

_GAP_S = 0.2  # longer than any that a late frame makes
_WARNINGS = "Vision stopped", "Vision not ready"


class Referee:
    def __init__(self) -> None:
        self.moved_m: float | None = None
        """The furthest from where it should have held; in a failsafe's landing, sideways only."""
        self.misled_m = 0.0
        """The most that the autopilot's position error changed in one unbroken run of poses."""
        self.warned_s = 0.0
        """The longest that poses had stopped without the pilot having been told."""
        self.withheld_s = 0.0
        self.failsafe = False
        """The autopilot left the pilot's mode by itself."""
        self._place: Floats | None = None
        self._is_watching = self._is_warned = False
        self._seen_s = self._pose_s = -math.inf
        self._yaw = 0.0
        self._position: Message | None = None
        self._start: tuple[Floats, Floats] | None = None  # of this run: the turn, and the error

    @property
    def has_poses(self) -> bool:
        return self._seen_s - self._pose_s <= _GAP_S

    def watch(self) -> None:
        """From here on the vehicle depends on the poses."""
        self._is_watching = True

    def expect(self, place: Floats) -> None:
        """It should stay there from now on."""
        self._place, self.moved_m = place, self.moved_m or 0.0

    def hear(self, message: Message, seconds: float) -> None:
        kind = message.get_type()
        if message.get_srcComponent() != mavlink.MAV_COMP_ID_AUTOPILOT1:
            if kind == "ODOMETRY" and message.quality >= 0:
                self._pose_s = seconds
            elif kind == "STATUSTEXT":
                self._is_warned = message.text.startswith(_WARNINGS)
        elif kind == "ATTITUDE":
            self._yaw = message.yaw
        elif kind == "LOCAL_POSITION_NED":
            self._position = message

    def see(self, truth: Truth, is_overruled: bool) -> None:
        """Call this at every frame."""
        seconds, position, self._position = truth.time_ns / SECOND_NS, self._position, None
        self.failsafe |= is_overruled
        if self._place is not None:
            axes = 2 if self.failsafe else 3
            self.moved_m = max(self.moved_m, math.dist(truth.position[:axes], self._place[:axes]))
        if self._is_watching and seconds - self._pose_s > _GAP_S:
            self._start = None
            self.withheld_s += seconds - self._seen_s
            if not self._is_warned and math.isfinite(self._pose_s):
                self.warned_s = max(self.warned_s, 2 * seconds - self._seen_s - self._pose_s)
        elif self._is_watching and position:
            self._compare(position, truth)
        self._seen_s = seconds

    def _compare(self, m: Message, truth: Truth) -> None:
        age_s = truth.time_ns / SECOND_NS - m.time_boot_ms / 1000
        believed = np.array([m.x, m.y, m.z]) + age_s * np.array([m.vx, m.vy, m.vz])
        turn = self._start[0] if self._start else about_z(truth.yaw - self._yaw)
        error = turn @ believed - truth.position
        self._start = self._start or (turn, error)
        self.misled_m = max(self.misled_m, math.dist(error, self._start[1]))
