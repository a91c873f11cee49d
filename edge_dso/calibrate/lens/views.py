"""Choosing the views of the board that add something."""

import numpy as np

from edge_dso.calibrate.fitting import Array
from edge_dso.calibrate.lens.board import View

_MOST_VIEWS = 40
_LEAST_NOVELTY = 0.07
_LEAST_SLANT = 0.12


class ViewPicker:
    """Keeps views that differ in place, size or slant. When full, it drops the most redundant."""

    def __init__(self, size: tuple[int, int]) -> None:
        self.views: list[View] = []
        self._traits: list[Array] = []
        self._side = max(size)

    @property
    def slanted(self) -> int:
        return sum(bool(np.hypot(*traits[3:]) > _LEAST_SLANT) for traits in self._traits)

    def offer(self, view: View) -> bool:
        """Whether the view is news."""
        traits = _traits(view.board_xyz[:, :2], view.image_xy / self._side)
        if any(np.linalg.norm(traits - kept) < _LEAST_NOVELTY for kept in self._traits):
            return False
        self.views.append(view)
        self._traits.append(traits)
        if len(self.views) > _MOST_VIEWS:
            kept = np.array(self._traits)
            distances = np.sort(np.linalg.norm(kept[:, None] - kept, axis=2), axis=1)
            redundant = int(distances[:, 1:3].sum(axis=1).argmin())
            del self.views[redundant], self._traits[redundant]
        return True


def _traits(board_xy: Array, image_xy: Array) -> Array:
    """Centre, extent, and by how much the depth changes over that extent, across and down."""
    centre = image_xy.mean(axis=0)
    offsets, extent = image_xy - centre, float(np.sqrt(12 * image_xy.var(axis=0).mean()))
    # The homography from image to board, whose last row is the slope of the inverse depth.
    plain = np.pad(offsets, ((0, 0), (0, 1)), constant_values=1)
    u, v = (board_xy - board_xy.mean(axis=0)).T[..., None]
    system = np.block([[plain, 0 * plain, -u * offsets], [0 * plain, plain, -v * offsets]])
    slope = np.linalg.lstsq(system, np.append(u, v), rcond=None)[0][6:]
    return np.array([*centre, extent, *(slope * extent)])
