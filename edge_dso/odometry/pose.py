"""What the odometry says of one frame."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from edge_dso.rotations import from_quaternion


class State(IntEnum):
    """Only a TRACKING pose is measured, and to be believed."""

    INITIALISING = 0
    TRACKING = 1
    COASTING = 2
    LOST = 3


class Reason(IntEnum):
    """Why the state is what it is."""

    NONE = 0
    NO_TEXTURE = 1
    NO_PARALLAX = 2
    NO_MATCH = 3
    IMPLAUSIBLE = 4
    FROZEN = 5
    ASSUMED_DEPTH = 6
    BAD_TIME = 7
    ILL_CONSTRAINED = 8

    @property
    def words(self) -> str:
        return _WORDS[self]


_WORDS = {
    Reason.NONE: "",
    Reason.NO_TEXTURE: "the image is blank, too dark or saturated",
    Reason.NO_PARALLAX: "waiting for the camera to move: standing or turning shows no depth",
    Reason.NO_MATCH: "the image does not fit the map",
    Reason.IMPLAUSIBLE: "the estimate jumped further than the camera can have moved",
    Reason.FROZEN: "the camera repeats one frame",
    Reason.ASSUMED_DEPTH: "depths were assumed in a turn on the spot: the scale is less sure",
    Reason.BAD_TIME: "the frame's time does not follow the last one's",
    Reason.ILL_CONSTRAINED: "the edges in view all run one way: the pose may slide along them",
}


@dataclass(frozen=True)
class Pose:
    """Camera to world: x right, y down, z forward.

    One camera cannot see metres or gravity: the world is the first tracked camera, and lengths are
    in an arbitrary unit. An IMU can, and then `metric` and `levelled` say so.
    """

    sequence: int
    """Counts processed frames from zero."""
    time_ns: int
    state: State
    reason: Reason
    quality: int
    """0 to 100; zero unless tracking."""
    resets: int
    """Rises whenever the world may have stepped: with a new map or scale, or when metres end."""
    position: tuple[float, ...]
    orientation: tuple[float, ...]
    """Quaternion x, y, z, w."""
    linear_velocity: tuple[float, ...]
    """In the world, units a second."""
    angular_velocity: tuple[float, ...]
    """About the camera's axes, radians a second."""
    covariance: tuple[float, ...]
    """Row-major 6 x 6 of position, then rotation, on the world's axes, against the local map."""
    exposure_us: float | None = None
    is_keyframe: bool = False
    metric: bool = False
    """Lengths are metres."""
    levelled: bool = False
    """The world's z axis points up. Its yaw is arbitrary."""
    publish_ns: int = 0
    """CLOCK_MONOTONIC at publication; zero on a pose that did not come over the wire."""
    stream_id: int = 0
    """Changes when the publisher restarts; zero on a pose that did not come over the wire."""
    velocity_covariance: tuple[float, ...] = ()
    """Row-major 3 x 3 of `linear_velocity`, on the world's axes; empty where it is not known."""

    @property
    def tracked(self) -> bool:
        return self.state is State.TRACKING

    @property
    def T_world_cam(self) -> NDArray[np.float64]:
        """The pose as a 4 x 4 matrix."""
        matrix = np.eye(4)
        matrix[:3, :3] = from_quaternion(self.orientation)
        matrix[:3, 3] = self.position
        return matrix
