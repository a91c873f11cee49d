"""Where the range finder is, as the config gives it and as a recording keeps it."""

import math
from pathlib import Path
from typing import NamedTuple

from edge_dso.errors import InputError
from edge_dso.files.atomic import write_atomically
from edge_dso.files.yaml_file import read_yaml
from edge_dso.imu.documents import blaming, fields_of, numbers_in

PLACEMENT_FILE = "range-finder.yaml"

Vector = tuple[float, float, float]

_FURTHEST_M = 5.0


class Placement(NamedTuple):
    """On the IMU's axes. What is None is left to the odometry's default."""

    position: Vector | None = None
    direction: Vector | None = None

    @property
    def stated(self) -> dict[str, Vector]:
        return {key: vector for key, vector in self._asdict().items() if vector is not None}

    def over(self, other: "Placement") -> "Placement":
        return Placement(**other.stated | self.stated)

    def check(self, key_prefix: str = "") -> None:
        if self.position and not math.hypot(*self.position) <= _FURTHEST_M:
            raise InputError(
                f"{key_prefix}position is {list(self.position)}, which is over {_FURTHEST_M:g} m "
                "from the IMU: give it in metres"
            )
        if self.direction and not 1e-6 < math.hypot(*self.direction) < 1e6:
            raise InputError(
                f"{key_prefix}direction is {list(self.direction)}, which points nowhere: give the "
                "beam's direction on the IMU's axes, as in [0, 0, 1]"
            )


def read_placement(path: Path) -> Placement:
    document, vectors = read_yaml(path), {}
    with blaming(path):
        fields = fields_of(document)
        if not fields or fields.keys() - Placement._fields:
            raise InputError("write only `position: [x, y, z]` and `direction: [x, y, z]` in it")
        for key, value in fields.items():
            if len(numbers := numbers_in(value, key)) != 3:
                raise InputError(f"{key} holds {len(numbers)} numbers: give x, y and z")
            vectors[key] = numbers[0], numbers[1], numbers[2]
        (placement := Placement(**vectors)).check()
    return placement


def save_placement(placement: Placement, folder: Path) -> None:
    """The default needs no file."""
    if lines := [f"{key}: {list(vector)}\n" for key, vector in placement.stated.items()]:
        write_atomically(folder / PLACEMENT_FILE, "".join(lines).encode())
