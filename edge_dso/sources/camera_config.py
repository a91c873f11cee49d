"""The `camera:` section of a config."""

from dataclasses import dataclass

from edge_dso.errors import InputError

_CHOICES: dict[str, tuple[object, ...]] = {
    "driver": ("auto", "picamera2", "v4l2"),
    "binning": (1, 2),
    "pixel_format": ("GREY", "Y10", "Y12", "Y16", "YUYV"),
}
_RANGES = {
    "index": (0, 63),
    "width": (32, 8192),
    "height": (32, 8192),
    "fps": (2, 1000),
    "exposure_us": (1, 500_000),
    "gain": (1, 1000),
    "max_exposure_us": (1, 500_000),
    "max_gain": (1, 1000),
    "shift": (0, 6),
    "black_level": (0, 32000),
    "exposure_unit_us": (0.001, 1000),
    "gain_unit": (0.000001, 10),
    "gain_unit_db": (0.000001, 10),
    "control_delay": (0, 16),
}


@dataclass(frozen=True)
class CameraConfig:
    """Which camera to open, and how. None leaves a value to the camera."""

    driver: str = "auto"
    """`auto` is picamera2 on a Raspberry Pi unless `device` is set, and otherwise V4L2."""
    width: int | None = None
    height: int | None = None
    fps: float = 30.0
    binning: int | None = None
    """By default 2 for colour sensors and modes from 1280 pixels wide, and otherwise 1."""
    exposure_us: float | None = None
    """Setting this switches automatic exposure off."""
    gain: float | None = None
    max_exposure_us: float = 4000.0
    max_gain: float = 16.0

    # picamera2 only
    index: int = 0

    # V4L2 only
    device: str | None = None
    pixel_format: str | None = None
    linear: bool = False
    """Whether the pixels are the sensor's own, with no gamma curve."""
    black_level: int = 0
    """On a 16-bit scale."""
    shift: int | None = None
    """Bits below a Y10 or Y12 sample in its 16-bit word."""
    exposure_unit_us: float | None = None
    gain_unit: float | None = None
    """Linear gain for one step of the gain control."""
    gain_unit_db: float | None = None
    """Decibels for one step of the gain control."""
    control_delay: int = 2
    """The most frames that the sensor takes to obey a control."""

    def __post_init__(self) -> None:
        self._check_each()
        self._check_together()

    @property
    def device_path(self) -> str:
        return self.device or "/dev/video0"

    def binning_for(self, width: int) -> int:
        """The binning of a grey sensor mode that is `width` pixels wide."""
        return self.binning or (2 if width >= 1280 else 1)

    def _check_each(self) -> None:
        for key, choices in _CHOICES.items():
            if getattr(self, key) not in (None, *choices):
                listed = ", ".join(map(str, choices))
                raise InputError(f"camera.{key} is {getattr(self, key)!r}: use one of {listed}")
        for key, (low, high) in _RANGES.items():
            value = getattr(self, key)
            if value is not None and not low <= value <= high:
                raise InputError(f"camera.{key} is {value}: use {low} to {high}")
        if self.device is not None and not (self.device and self.device.isprintable()):
            raise InputError(f"camera.device is {self.device!r}, not a path: write /dev/video0")

    def _check_together(self) -> None:
        if (self.width is None) != (self.height is None):
            raise InputError("camera.width and camera.height go together: set both or neither")
        if self.gain is not None and self.exposure_us is None:
            raise InputError("camera.gain is fixed but the exposure is not: set camera.exposure_us")
        if self.exposure_us is not None and self.exposure_us > 1e6 / self.fps:
            raise InputError(
                f"camera.exposure_us is {self.exposure_us:g}, longer than a frame at "
                f"{self.fps:g} fps: shorten it, or lower camera.fps"
            )
        if self.device is not None and self.driver == "picamera2":
            raise InputError("camera.device is for V4L2: choose a Pi's camera with camera.index")
        if self.gain_unit is not None and self.gain_unit_db is not None:
            raise InputError("camera.gain_unit and camera.gain_unit_db are both set: keep one")
