"""What the odometry is told of its range finder, and what it says of that and of the barometer."""

from dataclasses import dataclass
from enum import IntEnum

_UNITS = {3.28: "feet", 39.4: "inches", 100: "centimetres", 1000: "millimetres"}


@dataclass(frozen=True)
class RangeFinder:
    """On the IMU's axes, in metres."""

    position: tuple[float, ...] = (0.0, 0.0, 0.0)
    direction: tuple[float, ...] | None = None
    """Of the beam. None is along whichever way of the z axis points down."""


class AidState(IntEnum):
    ABSENT = 0
    WAITING = 1
    USED = 2
    STOPPED = 3
    WRONG = 4

    @property
    def words(self) -> str:
        return _WORDS[self]


_WORDS = {
    AidState.ABSENT: "no reading has come",
    AidState.WAITING: "its readings tell nothing here: it waits for a map, or for more height",
    AidState.USED: "",
    AidState.STOPPED: "no reading has come for the latest frames: it is silent, out of its range, "
    "or on another clock",
    AidState.WRONG: "it contradicts the camera and the IMU, and is left out",
}


@dataclass(frozen=True)
class AidStatus:
    name: str
    """`range` or `pressure`."""
    state: AidState
    readings: int
    used: int
    ratio: float
    """What the range finder reads, over what was expected."""

    @property
    def words(self) -> str:
        if self.state is not AidState.WRONG:
            return self.state.words
        if self.name == "pressure":
            return (
                "the barometer contradicts the camera and the IMU, and is left out: give it in "
                "pascals, and shield it from wind and light with foam"
            )
        said = f"the range finder reads {self.ratio:.2f} times the distance to the ground"
        unit = next((unit for size, unit in _UNITS.items() if abs(self.ratio / size - 1) < 0.1), "")
        if unit:
            return f"{said}, and is left out: it seems to give {unit}, so convert them to metres"
        if self.ratio < 1:
            return f"{said}, and is left out: clean its window, and keep loads out of its beam"
        return f"{said}, and is left out: check its unit and its direction"
