"""Where the IMU sits. Motion shows this poorly, and a ruler well."""

import re

from edge_dso.calibrate import terminal
from edge_dso.imu.mounting_file import LONGEST_LEVER_ARM_M

LeverArm = tuple[float, ...]
"""Metres to the right of the lens, below it and ahead of it, as the camera looks."""

LONGEST_CM = 50 * LONGEST_LEVER_ARM_M  # along each axis

_QUESTION = (
    "Where is the IMU, seen from the lens as the camera looks? Give three numbers in "
    "centimetres: to the right, down and forward. One that is 8 cm behind the lens and 3 cm above "
    "it is at 0 -3 -8."
)
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_THREE = re.compile(r"[\s,;]+".join(3 * [rf"({_NUMBER})(?: ?cm)?"]))


def ask_lever_arm(earlier: LeverArm | None) -> LeverArm | None:
    """Enter alone keeps `earlier`, as does having nobody at a keyboard."""
    if not terminal.interactive():
        return earlier
    terminal.say(_QUESTION)
    shown = " ".join(f"{round(100 * metres, 1) + 0.0:g}" for metres in earlier or (0, 0, 0))
    while answer := terminal.ask(f"Right, down, forward [{shown}]: "):
        match = _THREE.fullmatch(answer)
        if match and all(abs(float(part)) <= LONGEST_CM for part in match.groups()):
            return tuple(float(part) / 100 for part in match.groups())
        terminal.say(f"Give three numbers of up to {LONGEST_CM:.0f} cm, with spaces between them.")
    return earlier


def in_words(lever_arm: LeverArm) -> str:
    sides = ("to the right of", "to the left of"), ("below", "above"), ("ahead of", "behind")
    parts = [
        f"{abs(100 * metres):.1f} cm {names[metres < 0]}"
        for metres, names in zip(map(float, lever_arm), sides, strict=True)
    ]
    return "{}, {} and {} the lens".format(*parts)
