"""What a source delivers."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Frame:
    """One grey image, with the time and exposure that it was taken at."""

    pixels: NDArray[Any]
    """Rows by columns: uint8, or uint16 with full scale at 65535."""
    time_ns: int
    """Middle of the exposure."""
    exposure_us: float | None = None
    """Exposure time times gain, or None when it cannot be known."""
