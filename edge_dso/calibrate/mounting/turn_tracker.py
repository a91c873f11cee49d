"""The camera's rotation while the odometry has no map, which it cannot start without travel.

Each frame is laid over a keyframe by a rotation alone, directly on small images.
"""

from dataclasses import replace

import numpy as np

from edge_dso.calibrate.fitting import Array
from edge_dso.camera import Camera
from edge_dso.odometry.pose import Pose, State
from edge_dso.rotations import Floats, angle_of, from_vector, to_quaternion

_FINEST_SIDE, _LEVELS = 120, 3
_POINTS, _FEWEST_POINTS = 800, 40
_ITERATIONS, _SETTLED = 8, 0.02  # pixels
_KEYFRAME_ANGLE = np.radians(6)
_LEAST_CORRELATION = 0.9
_NUDGE = 1e-4  # radians, for derivatives through any lens
_NUDGES = from_vector(-_NUDGE * np.eye(3))


class TurnTracker:
    def __init__(self, camera: Camera) -> None:
        self._camera = camera
        self._shrink = max(1, round(min(camera.width, camera.height) / _FINEST_SIDE))
        self._keyframe: list[_Template] = []
        self._world_key = self._key_cam = self._step = np.eye(3)

    def track(self, pixels: Array, untracked: Pose) -> Pose:
        """`untracked`, with an orientation and as TRACKING if the frame fits the keyframe."""
        levels = [_shrunk(pixels, self._shrink)]
        while len(levels) < _LEVELS:
            levels.append(_shrunk(levels[-1], 2))
        key_cam = self._aligned(levels, self._key_cam @ self._step)
        self._step = np.eye(3) if key_cam is None else self._key_cam.T @ key_cam
        self._key_cam = self._key_cam if key_cam is None else key_cam
        world_cam = self._world_key @ self._key_cam
        if key_cam is None or angle_of(key_cam) > _KEYFRAME_ANGLE:
            self._world_key, self._key_cam = world_cam, np.eye(3)
            self._keyframe = [
                _Template(self._camera, image, self._shrink << n) for n, image in enumerate(levels)
            ]
        if key_cam is None:
            return untracked
        return replace(untracked, state=State.TRACKING, orientation=tuple(to_quaternion(world_cam)))

    def _aligned(self, levels: list[Array], guess: Floats) -> Floats | None:
        correlation = 0.0
        for template, image in zip(self._keyframe[::-1], levels[::-1], strict=False):
            guess, correlation = template.align(image, guess)
        return guess if correlation > _LEAST_CORRELATION else None


class _Template:
    """The steepest pixels of one level of a keyframe."""

    def __init__(self, camera: Camera, image: Array, shrink: int) -> None:
        self._lens, self._shrink = camera.lens, shrink
        slopes = np.dstack([np.gradient(image, axis=axis) for axis in (1, 0)])
        steepness = np.abs(slopes).sum(axis=-1)
        self._usable = np.ones(image.shape, bool)
        if camera.mask is not None:
            self._usable = _shrunk(camera.mask, shrink) == 1
        steepness[~self._usable] = 0
        steep = np.flatnonzero(steepness > np.quantile(steepness, 0.6))
        y, x = np.unravel_index(steep[:: 1 + len(steep) // _POINTS], image.shape)
        rays = self._lens.unproject((np.column_stack([x, y]) + 0.5) * shrink - 0.5)
        seen = np.isfinite(rays).all(axis=1)
        self._rays, x, y = rays[seen], x[seen], y[seen]
        self._values = image[y, x]
        nudged = [self._pixels(nudge) for nudge in _NUDGES]
        flows = (np.stack(nudged, axis=-1) - self._pixels(np.eye(3))[..., None]) / _NUDGE
        by_turn = np.einsum("ni,nij->nj", slopes[y, x], flows)
        # The last two columns take up a change of exposure.
        self._design = np.nan_to_num(np.column_stack([by_turn, self._values, np.ones(len(x))]))

    def align(self, image: Array, key_cam: Floats) -> tuple[Floats, float]:
        """The improved rotation, and how alike the two images then are."""
        weights = np.ones(len(self._rays))
        for _ in range(_ITERATIONS):
            values, seen = self._sample(image, self._pixels(key_cam))
            if len(values) < max(_FEWEST_POINTS, len(seen) / 3) or not np.ptp(values):
                return key_cam, 0.0
            design = self._design[seen]
            weighted = design.T * weights[seen]
            solution = np.linalg.lstsq(weighted @ design, weighted @ values, rcond=None)[0]
            errors = np.abs(values - design @ solution) + 1e-9
            weights[seen] = np.minimum(1, 1.5 * errors.mean() / errors)
            if solution[3] <= 0:
                return key_cam, 0.0
            turn = solution[:3] / solution[3]
            key_cam = from_vector(turn) @ key_cam
            if np.linalg.norm(turn) * self._lens.fx / self._shrink < _SETTLED:
                break
        return key_cam, float(np.corrcoef(values, self._values[seen])[0, 1])

    def _pixels(self, key_cam: Floats) -> Floats:
        return (self._lens.project(self._rays @ key_cam) + 0.5) / self._shrink - 0.5

    def _sample(self, image: Array, pixels: Floats) -> tuple[Array, Array]:
        inside = (pixels >= 0) & (pixels < np.subtract(image.shape[::-1], 1))
        seen = inside[:, 0] & inside[:, 1]
        seen[seen] = self._usable[tuple(pixels[seen].round().astype(int).T[::-1])]
        (x, y), (right, down) = pixels[seen].T.astype(int), pixels[seen].T % 1
        top, bottom = (
            image[row, x] * (1 - right) + image[row, x + 1] * right for row in (y, y + 1)
        )
        return top * (1 - down) + bottom * down, seen


def _shrunk(image: Array, factor: int) -> Array:
    rows, columns = (side // factor for side in image.shape)
    bands = image[: rows * factor, : columns * factor].reshape(rows, factor, -1).sum(1, float)
    return np.asarray(bands.reshape(rows, columns, factor).sum(2) / factor**2)
