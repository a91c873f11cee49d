"""Finding patches of one image in another, whatever their brightness has become."""

from functools import cache

import numpy as np

from edge_dso.calibrate.fitting import Array
from edge_dso.calibrate.vignette.images import average_down, sample, squares
from edge_dso.calibrate.vignette.pairs import Pairs, one_leg

_RADIUS = 6
_FOLLOW_RADIUS = 3
_CELL = 16
_LEAST_TEXTURE = 2e-5


def textured_points(image: Array) -> Array:
    """In each cell of a grid, the x and y at which a patch is easiest to place."""
    down, across = np.gradient(image)
    xx, xy, yy = (average_down(p, 4) for p in (across * across, across * down, down * down))
    weaker = ((xx + yy) / 2 - np.hypot((xx - yy) / 2, xy))[1:-1, 1:-1]
    size = _CELL // 4
    weaker = np.pad(weaker, [(0, -side % size) for side in weaker.shape])
    rows, columns = (side // size for side in weaker.shape)
    cells = weaker.reshape(rows, size, columns, size).swapaxes(1, 2).reshape(rows, columns, -1)
    row, column = np.nonzero(cells.max(axis=2) > _LEAST_TEXTURE)
    best = cells.argmax(axis=2)[row, column]
    blocks = np.stack([column * size + best % size, row * size + best // size], axis=1)
    return np.asarray(4 * blocks + 6, np.float32)


def follow(
    before: list[Array], after: list[Array], points: Array, guess: Array
) -> tuple[Array, Array]:
    """Roughly where the points went, and whether each was found: Lucas-Kanade over two pyramids."""
    shift = guess - points
    for level in range(len(before) - 1, 0, -1) or [0]:
        scale = 2**level
        start = (points + 0.5) / scale - 0.5
        patch, across, down = _patches(before[level], start, _FOLLOW_RADIUS)
        slopes = np.stack([across, down], axis=1)
        solver = _solver(slopes - slopes.mean(axis=2, keepdims=True), damping=1e-3)
        for _ in range(2):
            found = squares(after[level], start + shift / scale, _FOLLOW_RADIUS).reshape(
                patch.shape
            )
            shift = shift - scale * np.clip((solver @ (found - patch)[..., None])[..., 0], -2, 2)
    return points + shift, (found - patch).std(axis=1) < 0.6 * patch.std(axis=1)


def compare(images: Array, trusted: Array, points: Array, guess: Array) -> Pairs:
    """How much brighter each patch has become. `images` and `trusted` hold both views.

    A patch that is merely shifted takes in other surface as it nears or slants, and that passes
    for vignetting. So it is warped affinely and compared pixel by pixel, mostly where it is
    flat: there neither blur nor what is left of the misalignment changes the light.
    """
    patch, across, down = _patches(images[0], points, _RADIUS)
    warp = _align(patch, across, down, images[1], guess)
    first, second = points[..., None] + _offsets(_RADIUS)[:2], warp @ _offsets(_RADIUS)
    difference = sample(images[1], second) - patch
    misfit = difference @ _without_ramp()
    misfit_variance = np.mean(misfit**2, axis=1, keepdims=True)
    steepness = across**2 + down**2
    usable = sample(trusted[0], first) * sample(trusted[1], second) > 0.999
    weights = usable / (steepness + 0.3 * steepness.mean(axis=1, keepdims=True) + 1e-9)
    weights /= 1 + misfit**2 / (2 * misfit_variance + 1e-9)
    weights /= weights.sum(axis=1, keepdims=True) + 1e-9
    stretch = np.linalg.svd(warp[:, :, :2], compute_uv=False)
    reliable = (
        (misfit_variance[:, 0] < 0.2**2 * np.var(patch @ _without_ramp(), axis=1))
        & (usable.mean(axis=1) > 0.7)
        & (stretch[:, 0] < 1.5)
        & (stretch[:, 1] > 1 / 1.5)
    )
    first_xy, second_xy = ((xy @ weights[..., None])[..., 0] for xy in (first, second))
    change, growth = (weights * difference).sum(axis=1), np.log(stretch + 1e-9).sum(axis=1)
    return one_leg(first_xy, second_xy, change, growth).where(reliable)


def _align(patch: Array, across: Array, down: Array, image: Array, guess: Array) -> Array:
    """Inverse-compositional affine alignment. Each 2 x 3 warp takes a patch offset to a pixel."""
    offsets = _offsets(_RADIUS)
    slopes = np.concatenate([across[:, None] * offsets, down[:, None] * offsets], axis=1)
    solver = _solver(slopes @ _without_ramp(), damping=1e-4)
    warp = np.tile(np.eye(2, 3, dtype=np.float32), (len(patch), 1, 1))
    warp[:, :, 2] = guess
    for _ in range(8):
        error = sample(image, warp @ offsets) - patch
        step = (solver @ error[..., None]).reshape(-1, 2, 3)
        limit = np.array([0.2, 0.2, 1], np.float32)
        warp -= warp[:, :, :2] @ np.clip(step, -limit, limit)
    return warp


def _solver(slopes: Array, damping: float) -> Array:
    """For each patch, the matrix that turns its errors into a Gauss-Newton step."""
    hessians = slopes @ slopes.swapaxes(1, 2) + damping * np.eye(slopes.shape[1], dtype=np.float32)
    solver: Array = np.linalg.inv(hessians) @ slopes
    return solver


def _patches(image: Array, centres: Array, radius: int) -> tuple[Array, Array, Array]:
    """Values, and slopes across and down, with one row a patch."""
    wide = squares(image, centres, radius + 1)
    across, down = wide[:, 1:-1, 2:] - wide[:, 1:-1, :-2], wide[:, 2:, 1:-1] - wide[:, :-2, 1:-1]
    shape = (len(centres), (2 * radius + 1) ** 2)
    return wide[:, 1:-1, 1:-1].reshape(shape), across.reshape(shape) / 2, down.reshape(shape) / 2


@cache
def _offsets(radius: int) -> Array:
    """Rows of x, y and one, for the pixels of a patch."""
    y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1)
    return np.stack([x, y, np.ones_like(x)]).astype(np.float32)


@cache
def _without_ramp() -> Array:
    """Removes from a patch what exposure and vignette add to it: an offset and a tilt."""
    offsets = _offsets(_RADIUS)
    return (np.eye(offsets.shape[1]) - np.linalg.pinv(offsets) @ offsets).astype(np.float32)
