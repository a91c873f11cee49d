"""The pinhole image that the estimator works on, and where its pixels are in the frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from edge_dso.camera.lens import Floats, Lens
from edge_dso.errors import InputError

FEWEST_WORKING_PIXELS_A_SIDE = 64
MOST_WORKING_PIXELS_A_SIDE = 2048

# A wider pinhole view would spend its pixels on the stretched rim; at 180 degrees it is endless.
_WIDEST_TANGENT = math.tan(math.radians(60))
_MARGIN_PIXELS = 0.05
_TOLERANCE = 2e-4  # on the plane z = 1
_PIXELS_A_CHUNK = 16384
_ONE = np.ones(1, np.float32)
_CORNERS, _ALONG_OUTLINE = np.arange(5.0), np.linspace(0, 4, 257)

Intrinsics = tuple[float, float, float, float]
Framing = Literal["crop", "full", "none"] | Intrinsics


@dataclass(frozen=True)
class View:
    """The working image that a calibration asks for: lines 3 and 4 of camera.txt."""

    framing: Framing = "crop"
    """A keyword, or fx, fy, cx and cy as fractions of the image, measured from its corner."""
    size: tuple[int, int] | None = None


@dataclass(frozen=True, eq=False)
class Rectification:
    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    remap_xy: NDArray[np.float32]
    """Height by width by 2: each working pixel's x and y in the frame, or NaN."""


class Budget(Protocol):
    """What a preset says of the working image."""

    @property
    def pixels(self) -> int: ...

    @property
    def keeps_requested_size(self) -> bool: ...


def rectify(lens: Lens, view: View, budget: Budget) -> Rectification:
    width, height = _working_size(lens, view, budget)
    fx, fy, cx, cy = _intrinsics(lens, view.framing, width, height)
    x = ((np.arange(width) - cx) / fx).astype(np.float32)
    y = ((np.arange(height) - cy) / fy).astype(np.float32)
    remap_xy = np.empty((height, width, 2), np.float32)
    step = _PIXELS_A_CHUNK // width
    for top in range(0, height, step):
        column, row = lens.project_components(x, y[top : top + step, None], _ONE)
        chunk = remap_xy[top : top + step]
        chunk[..., 0], chunk[..., 1] = column.clip(0, lens.width - 1), row.clip(0, lens.height - 1)
        chunk[~_in_frame(lens, column, row, -_MARGIN_PIXELS)] = np.nan
    return Rectification(width, height, fx, fy, cx, cy, remap_xy)


def _working_size(lens: Lens, view: View, budget: Budget) -> tuple[int, int]:
    width, height = view.size or (lens.width, lens.height)
    if width * height > budget.pixels or (view.size and not budget.keeps_requested_size):
        pixels = min(budget.pixels, lens.width * lens.height)
        scale = math.sqrt(pixels / (width * height))
        # Multiples of eight halve evenly down the pyramid.
        height = 8 * max(1, round(height * scale / 8))
        width = 8 * min(round(width * scale / 8), pixels // height // 8)
    fewest, most = FEWEST_WORKING_PIXELS_A_SIDE, MOST_WORKING_PIXELS_A_SIDE
    return min(max(width, fewest), most), min(max(height, fewest), most)


def _intrinsics(lens: Lens, framing: Framing, width: int, height: int) -> Intrinsics:
    if framing == "none":
        same = lens.resized(width, height)
        return same.fx, same.fy, same.cx, same.cy
    if isinstance(framing, tuple):
        fx, fy, cx, cy = framing
        return fx * width, fy * height, cx * width - 0.5, cy * height - 0.5
    bounds = _inner_bounds(lens) if framing == "crop" else _outer_bounds(lens)
    left, top, right, bottom = bounds.tolist()
    fx, fy = (width - 1) / (right - left), (height - 1) / (bottom - top)
    return fx, fy, -left * fx, -top * fy


def middle_ray(lens: Lens) -> Floats:
    """Through the middle of the frame. Raises InputError when no pinhole view could hold it."""
    ray = lens.unproject([(lens.width - 1) / 2, (lens.height - 1) / 2])
    if not np.abs(ray[:2]).max() < _WIDEST_TANGENT * ray[2]:
        raise InputError(
            "the lens does not look through the middle of the frame: "
            "check cx, cy, the distortion and the frame size"
        )
    return ray


def _inner_bounds(lens: Lens) -> Floats:
    """Left, top, right and bottom, on the plane z = 1, of the largest view inside the frame."""
    ray = middle_ray(lens)
    centre = np.tile(ray[:2] / ray[2], 2)
    widest = _WIDEST_TANGENT * np.array([-1, -1, 1, 1])

    def fits(bounds: Floats) -> bool:
        column, row = lens.project_components(*_outline(bounds), _ONE)
        return bool(_in_frame(lens, column, row, _MARGIN_PIXELS).all())

    def widen(bounds: Floats, side: int) -> Floats:
        return _furthest(fits, bounds, np.where(np.arange(4) == side, widest, bounds))

    # Reach along each axis, pull all sides in until the corners fit, then push each one out.
    reach = np.array([widen(centre, side)[side] for side in range(4)])
    bounds = _furthest(fits, centre, reach)
    for side in range(4):
        bounds = widen(bounds, side)
    if (bounds[2:] - bounds[:2]).min() < 1e-3:
        raise InputError("the lens sees next to nothing: check its focal lengths and distortion")
    return bounds


def _outer_bounds(lens: Lens) -> Floats:
    """The bounds of the smallest view that holds the whole frame."""
    border = np.stack(_outline(np.array([0, 0, lens.width - 1, lens.height - 1])), axis=-1)
    rays = lens.unproject(border)
    rays = rays[rays[:, 2] > 0]
    points = np.concatenate([rays[:, :2] / rays[:, 2:], _inner_bounds(lens).reshape(2, 2)])
    bounds: Floats = np.concatenate([points.min(axis=0), points.max(axis=0)])
    return bounds.clip(-_WIDEST_TANGENT, _WIDEST_TANGENT)


def _furthest(fits: Callable[[Floats], bool], good: Floats, wanted: Floats) -> Floats:
    """Bisect for the bounds nearest to `wanted` that still fit."""
    if fits(wanted):
        return wanted
    if not fits(good + _TOLERANCE * np.sign(wanted - good)):
        return good
    while np.abs(wanted - good).max() > _TOLERANCE:
        middle = (good + wanted) / 2
        good, wanted = (middle, wanted) if fits(middle) else (good, middle)
    return good


def _outline(bounds: Floats) -> tuple[Floats, Floats]:
    """x and y of points all round a rectangle."""
    left, top, right, bottom = bounds
    return (
        np.interp(_ALONG_OUTLINE, _CORNERS, [left, right, right, left, left]),
        np.interp(_ALONG_OUTLINE, _CORNERS, [top, top, bottom, bottom, top]),
    )


def _in_frame(lens: Lens, column: Floats, row: Floats, margin: float) -> NDArray[np.bool_]:
    inside_sides = (column >= margin) & (column <= lens.width - 1 - margin)
    return inside_sides & (row >= margin) & (row <= lens.height - 1 - margin)
