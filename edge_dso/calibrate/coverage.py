"""Which parts of the image have been measured."""

import numpy as np

from edge_dso.calibrate.fitting import Array
from edge_dso.calibrate.panels import Map

_ROWS, _COLUMNS = 6, 9
_PLACES = (
    ("top left", "top", "top right"),
    ("left", "middle", "right"),
    ("bottom left", "bottom", "bottom right"),
)


class Coverage:
    """A grid whose cells count as covered from `enough` measurements. Masked cells do not count."""

    def __init__(self, shape: tuple[int, ...], enough: int, mask: Array | None = None) -> None:
        self.size = shape[1], shape[0]
        self._enough = enough
        self._counts = np.zeros((_ROWS, _COLUMNS))
        self._wanted = np.ones((_ROWS, _COLUMNS), bool)
        if mask is not None:
            bands = np.array_split(mask, _ROWS)
            shares = np.array([[c.mean() for c in np.array_split(b, _COLUMNS, 1)] for b in bands])
            self._wanted = shares >= 0.7 * shares.max()

    def add(self, xy: Array) -> None:
        extent = (0, self.size[1]), (0, self.size[0])
        self._counts += np.histogram2d(xy[:, 1], xy[:, 0], (_ROWS, _COLUMNS), extent)[0]

    @property
    def share(self) -> float:
        return float(np.mean(self._counts[self._wanted] >= self._enough))

    @property
    def emptiest(self) -> str:
        """The ninth of the image that lacks most, in words."""
        lacking = self._wanted * np.maximum(self._enough - self._counts, 0)
        ninths = lacking.reshape(3, _ROWS // 3, 3, _COLUMNS // 3).sum(axis=(1, 3))
        row, column = divmod(int(ninths.argmax()), 3)
        return _PLACES[row][column]

    def panel(self, counted: str) -> Map:
        return Map(f"Coverage {self.share:.0%}: {counted} a cell", self._counts, self.size)
