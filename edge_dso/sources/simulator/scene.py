"""A room with boxes in it. Lengths are metres, and y points down."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_dso.sources.simulator.texture import Floats, Texture

# The texture is projected along the diagonal, which meets every face at the same angle.
_TEXTURE_AXES = np.array([[1, 0, -1] / np.sqrt(2), [-1, 2, -1] / np.sqrt(6)], np.float32)
_LIGHT = np.array([[0.65], [1], [0.85]], np.float32)  # on faces across x, y and z
_texture = lru_cache(maxsize=2)(Texture)


@dataclass(frozen=True)
class Box:
    """Two opposite corners of a box that lies along the axes."""

    low: tuple[float, float, float]
    high: tuple[float, float, float]

    def seen_from(self, origin: Floats) -> Floats:
        """The corners relative to `origin`, as 2 x 3 x 1."""
        return (np.array([self.low, self.high], np.float32) - origin)[..., None]


@dataclass(frozen=True)
class Hits:
    """Where N rays end."""

    uv: Floats
    """2 x N, in texels."""
    footprint: Floats
    """How many texels each ray covers."""
    light: Floats
    plane: Floats
    """3 x N: the shortest way from the origin to the face's plane, which tells faces apart."""


_HALL = Box((-6, -3, -6), (6, 2, 6))
_CRATES = (
    Box((-0.8, 0.7, 3.4), (0.6, 2, 4.6)),
    Box((3.6, -0.4, 2.6), (4.6, 2, 3.8)),
    Box((-4.8, 0.2, 2.2), (-3.6, 2, 3.6)),
    Box((3.8, 0.8, -3.0), (5.2, 2, -1.6)),
    Box((-1.0, -0.2, -5.0), (0.2, 2, -4.0)),
    Box((-5.0, 0.9, -3.2), (-3.8, 2, -1.6)),
)


class Scene:
    """By default a 12 m hall, with crates by its walls and 3 m of free space round the origin.

    A vast room without boxes is open ground: give it texels about as large as a pixel's footprint.
    """

    def __init__(
        self,
        room: Box = _HALL,
        boxes: Sequence[Box] = _CRATES,
        *,
        texel_m: float = 0.014,
        seed: int = 0,
    ) -> None:
        self._room, self._boxes = room, boxes
        self._texel_m = texel_m
        self.texture = _texture(seed)

    def trace(self, origin: Floats, rays: Floats, spread: Floats) -> Hits:
        """Follow 3 x N unit rays, each `spread` radians wide."""
        distance, is_normal = self._ends(origin, rays)
        normal = is_normal.astype(np.float32)
        facing = (abs(rays) * normal).max(axis=0, initial=0.02)
        return Hits(
            uv=_TEXTURE_AXES @ (origin[:, None] + rays * distance) / self._texel_m,
            footprint=distance * spread / (self._texel_m * facing),
            light=(_LIGHT * normal).max(axis=0),
            plane=normal * rays * distance,
        )

    def distance(self, origin: ArrayLike, direction: ArrayLike) -> float:
        """To the first surface that way."""
        ray = np.array(direction, np.float32)[:, None]
        return float(self._ends(np.array(origin, np.float32), ray / np.linalg.norm(ray))[0][0])

    def _ends(self, origin: Floats, rays: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Each ray's length, and the axis of the normal where it ends."""
        low, high = self._room.seen_from(origin)
        nearness = np.maximum(rays * (1 / low), rays * (1 / high))
        nearest = nearness.max(axis=0)
        distance, is_normal = 1 / nearest, nearness == nearest
        for box in self._boxes:
            _occlude(box.seen_from(origin), rays, distance, is_normal)
        return distance, is_normal


def _occlude(corners: Floats, rays: Floats, distance: Floats, is_normal: NDArray[np.bool_]) -> None:
    """Where a ray meets the box first, overwrite its distance and the axis of its normal."""
    low, high = corners
    centre, radius_squared = (low + high)[:, 0] / 2, ((high - low) ** 2).sum() / 4
    tangent_squared = centre @ centre - radius_squared
    least = np.sqrt(tangent_squared) if tangent_squared > 0 else -np.inf
    near = np.flatnonzero(centre @ rays > least)  # few rays meet the sphere round the box
    if not near.size:
        return
    candidates = rays.take(near, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        to_low, to_high = low / candidates, high / candidates
    entries = np.minimum(to_low, to_high)
    entry, leaving = entries.max(axis=0), np.maximum(to_low, to_high).min(axis=0)
    hit = np.flatnonzero((entry > 0) & (entry < np.minimum(leaving, distance[near])))
    distance[near[hit]] = entry[hit]
    is_normal[:, near[hit]] = (entries == entry).take(hit, axis=1)
