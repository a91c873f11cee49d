"""All that the odometry needs to know of a camera."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso.camera.lens import Lens
from edge_dso.camera.rectification import Budget, Rectification, View, rectify
from edge_dso.errors import InputError

MOST_RESPONSE_LEVELS = 65536


@dataclass(frozen=True, eq=False)
class Camera:
    """A lens, with whichever photometric tables are known."""

    lens: Lens
    inverse_response: NDArray[Any] | None = None
    """Irradiance at pixel values spaced evenly from zero to full scale; [0, 1] is linear."""
    vignette: NDArray[Any] | None = None
    """Frame-sized attenuation in (0, 1]."""
    mask: NDArray[Any] | None = None
    """Frame-sized: zero or False where the frame is to be ignored."""
    view: View = field(default_factory=View)

    def __post_init__(self) -> None:
        for name, dtype in (
            ("inverse_response", np.float64),
            ("vignette", np.float32),
            ("mask", bool),
        ):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, np.asarray(getattr(self, name), dtype))
        if problem := self._problem():
            raise InputError(problem)

    @property
    def width(self) -> int:
        return self.lens.width

    @property
    def height(self) -> int:
        return self.lens.height

    def rectification(self, budget: Budget) -> Rectification:
        """The working image within `budget`."""
        return rectify(self.lens, self.view, budget)

    def scaled_to(self, width: int, height: int) -> "Camera":
        """This camera, with its pixels binned by a whole factor more, or less."""
        if (width, height) == (self.width, self.height):
            return self
        # The same shape is not enough: an IMX708's 1536 x 864 mode is a crop of its 2304 x 1296.
        is_whole_factor = max(width, self.width) % min(width, self.width) == 0
        if width * self.height != height * self.width or not is_whole_factor:
            raise InputError(
                f"the frames are {width} x {height}, but the calibration is for {self.width} x "
                f"{self.height}, which binning does not explain: calibrate the camera at the "
                "frames' size"
            )
        vignette, mask = self.vignette, self.mask
        return replace(
            self,
            lens=self.lens.resized(width, height),
            vignette=None if vignette is None else _resized(vignette, width, height),
            mask=None if mask is None else _resized(mask, width, height) > 0.999,
        )

    def _problem(self) -> str | None:
        for name, table in (("vignette", self.vignette), ("mask", self.mask)):
            if table is not None and table.shape != (self.height, self.width):
                return (
                    f"the {name} is {' x '.join(map(str, table.shape[::-1]))}, but the lens is "
                    f"calibrated for {self.width} x {self.height}: make it at the frames' size"
                )
        if self.vignette is not None and not 0 < self.vignette.min() <= self.vignette.max() <= 1:
            return "the vignette is not within (0, 1]: divide it by its maximum, and mask any zeros"
        if self.mask is not None and not self.mask.any():
            return "the mask hides the whole frame: make it white where the frame is to be used"
        if self.inverse_response is not None and not _is_response(self.inverse_response):
            return (
                f"the inverse response is invalid: give 2 to {MOST_RESPONSE_LEVELS} rising values"
            )
        return None


def _is_response(values: NDArray[Any]) -> bool:
    if values.ndim != 1 or not 2 <= len(values) <= MOST_RESPONSE_LEVELS:
        return False
    return bool(np.isfinite(values).all() and np.diff(values).min() >= 0 and values[-1] > values[0])


def _resized(table: NDArray[Any], width: int, height: int) -> NDArray[np.float32]:
    from PIL import Image

    image = Image.fromarray(table.astype(np.float32, copy=False))
    return np.asarray(image.resize((width, height), Image.Resampling.BOX)).clip(max=1)
