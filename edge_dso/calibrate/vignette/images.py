"""Shrinking and sampling float images."""

from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge_dso.calibrate.fitting import Array

_LEVELS = 4


def average_down(image: Array, factor: int) -> Array:
    height, width = (side // factor * factor for side in image.shape)
    rows = reduce(np.add, (image[offset:height:factor] for offset in range(factor)))
    total = reduce(np.add, (rows[:, offset:width:factor] for offset in range(factor)))
    return np.asarray(total / np.float32(factor**2))


def pyramid(image: Array) -> list[Array]:
    """Finest first. Each level is softened, so that interpolating it is nearly exact."""
    levels = [_soften(image)]
    while len(levels) < _LEVELS and min(levels[-1].shape) >= 40:
        levels.append(_soften(average_down(levels[-1], 2)))
    return levels


def _soften(image: Array) -> Array:
    padded = np.pad(image, 1, mode="edge")
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    soft: Array = (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16
    return soft


def squares(image: Array, centres: Array, radius: int) -> Array:
    """As `sample` over a square round each centre, but faster: its pixels share their weights."""
    side = 2 * radius + 2
    windows = sliding_window_view(np.pad(image, (radius, radius + 1), mode="edge"), (side, side))
    inside = np.clip(centres, 0, np.array(image.shape[::-1], np.float32) - 1)
    corners = np.floor(inside)
    across, down = (inside - corners).T[..., None, None]
    column, row = corners.astype(np.intp).T
    whole = windows[row, column]
    rows = whole[:, :-1] + down * (whole[:, 1:] - whole[:, :-1])
    values: Array = rows[..., :-1] + across * (rows[..., 1:] - rows[..., :-1])
    return values


def sample(image: Array, xy: Array) -> Array:
    """Bilinear, with the border repeated. `xy` is patches by 2 by pixels."""
    height, width = image.shape
    x, y = np.clip(xy[:, 0], 0, width - 1.001), np.clip(xy[:, 1], 0, height - 1.001)
    left, top = np.floor(x), np.floor(y)
    across, down = x - left, y - top
    flat, at = image.ravel(), (top * width + left).astype(np.intp)
    upper, lower = flat.take(at), flat[width:].take(at)
    upper += across * (flat[1:].take(at) - upper)
    lower += across * (flat[width + 1 :].take(at) - lower)
    values: Array = upper + down * (lower - upper)
    return values
