"""What the odometry has found out about the camera while running."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CalibrationStatus:
    """The correction that frames get on top of the user's calibration. It is never stored."""

    repeat: tuple[str, ...]
    """The steps of `edge-dso calibrate` whose results the images contradict, in their order."""
    corrections: int
    """How often the correction has changed."""
    focal_ratio: float
    """The focal length that fits, over the calibration's."""
    centre_shift: tuple[float, float]
    """From the calibration's centre to the one that fits, in the frame's pixels."""
    radial: float
    """The further share by which the lens magnifies at the frame's corners."""
    corner_gain: float
    """By which the frame's corners are brightened."""
    black_lift: float
    """The share of full scale that a black pixel is taken to stand for."""
