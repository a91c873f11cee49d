"""How much work the estimator does."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    points: int
    keyframes: int
    iterations: int
    pixels: int
    """Budget for the working image."""
    keeps_requested_size: bool
    """Whether a calibration's own output size is used when it is within the budget."""


PRESETS = {
    "fast": Preset(800, 6, 4, pixels=424 * 320, keeps_requested_size=True),
    "full": Preset(2000, 7, 6, pixels=640 * 480, keeps_requested_size=False),
}
