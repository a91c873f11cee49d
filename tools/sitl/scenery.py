"""The places that are flown in. Their axes are right, down and forward, as the vehicle stands."""

from collections.abc import Sequence

import numpy as np

from edge_dso.sources.simulator.scene import Box, Hits, Scene
from edge_dso.sources.simulator.texture import Floats, Texture

_APERTURE_M = 0.0012  # focused far away, a lens blurs every surface by this much
_SKY_LIGHT = 2.0
_PANEL_WIDTH_M, _PANEL_TEXEL_M = 5.0, 0.005


class _TwoScales:
    """Has edges both from the pad and from the air."""

    def __init__(self, texture: Texture, coarser: float) -> None:
        self._texture, self._coarser = texture, coarser

    def sample(self, uv: Floats, footprint: Floats) -> Floats:
        coarse = self._texture.sample(uv / self._coarser, footprint / self._coarser)
        return (0.7 * (self._texture.sample(uv, footprint) + coarse) - 0.2).clip(0.02, 1)


class Scenery(Scene):
    """The floor is at y = 0, and the pad at the origin."""

    def __init__(self, room: Box, boxes: Sequence[Box], seed: int, texel_m: float = 0.014) -> None:
        super().__init__(room, boxes, texel_m=texel_m, seed=seed)

    def trace(self, origin: Floats, rays: Floats, spread: Floats) -> Hits:
        hits = super().trace(origin, rays, spread)
        hits.footprint.clip(_APERTURE_M / self._texel_m, out=hits.footprint)
        return hits

    def is_hit_at(self, place: Floats, radius_m: float) -> bool:
        """By a vehicle there. The floor does not count."""
        low, high = np.add(self._room.low, radius_m), np.subtract(self._room.high, radius_m)
        is_out = (place < low).any() or (place > high)[[0, 2]].any()
        gaps = (np.maximum(box.low - place, place - box.high).max() for box in self._boxes)
        return bool(is_out or min(gaps, default=np.inf) < radius_m)


class Hall(Scenery):
    """12 m wide, with crates by its walls. A patterned panel may stand across the view."""

    def __init__(self, seed: int, texel_m: float = 0.014) -> None:
        crates = (
            Box((-0.8, -1.3, 4.4), (0.6, 0, 5.6)),
            Box((3.6, -2.4, 3.6), (4.6, 0, 4.8)),
            Box((-4.8, -1.8, 3.2), (-3.6, 0, 4.6)),
            Box((3.8, -1.2, -3.0), (5.2, 0, -1.6)),
            Box((-1.0, -2.2, -5.4), (0.2, 0, -4.4)),
            Box((-5.4, -1.1, -3.2), (-4.2, 0, -1.6)),
        )
        super().__init__(Box((-6, -5, -6), (6, 0, 6)), crates, seed, texel_m)
        self.panel: tuple[float, float] | None = None
        """How far to the right its right edge is, and how far forward."""

    def trace(self, origin: Floats, rays: Floats, spread: Floats) -> Hits:
        hits = super().trace(origin, rays, spread)
        if self.panel and (gap := self.panel[1] - origin[2]) > 0:
            distance = gap / rays[2].clip(1e-6)
            x, y = origin[:2, None] + rays[:2] * distance
            x -= self.panel[0]
            seen = (x < 0) & (x > -_PANEL_WIDTH_M) & (y < 0) & (y > -4)
            hits.uv[:, seen] = np.array([x[seen], y[seen]]) / _PANEL_TEXEL_M
            hits.footprint[seen] = (distance * spread)[seen] / (rays[2, seen] * _PANEL_TEXEL_M)
            hits.light[seen], hits.plane[:, seen] = 0.85, [[0], [0], [gap]]
        return hits


class Hangar(Scenery):
    """36 m wide, which leaves room to drift."""

    def __init__(self, seed: int) -> None:
        super().__init__(Box((-18, -8, -18), (18, 0, 18)), (), seed, texel_m=0.005)
        self.texture = _TwoScales(self.texture, 9)


class FineFloor(Hall):
    """Its grain shows from a few centimetres."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed, texel_m=0.001)
        self.texture = _TwoScales(self.texture, 13)


class BlankWall(Scenery):
    """A hall whose wall 2 m to the left has nothing on it."""

    def __init__(self, seed: int) -> None:
        crates = Box((0.2, -1.3, 4.0), (1.6, 0, 5.2)), Box((3.6, -2.4, 2.6), (4.6, 0, 3.8))
        super().__init__(Box((-2, -5, -6), (8, 0, 6)), crates, seed)

    def trace(self, origin: Floats, rays: Floats, spread: Floats) -> Hits:
        hits = super().trace(origin, rays, spread)
        _blank(hits, hits.plane[0] < 0, 1.0)
        return hits


class OpenGround(Scenery):
    """Flat to the horizon, under a blank sky."""

    def __init__(self, seed: int) -> None:
        super().__init__(Box((-2000, -1000, -2000), (2000, 0, 2000)), (), seed, texel_m=0.005)
        self.texture = _TwoScales(self.texture, 37)

    def trace(self, origin: Floats, rays: Floats, spread: Floats) -> Hits:
        hits = super().trace(origin, rays, spread)
        _blank(hits, is_sky := hits.plane[1] <= 0, _SKY_LIGHT)
        hits.plane[:, is_sky] = -1
        return hits


def _blank(hits: Hits, where: Floats, light: float) -> None:
    """All of it shows one spot of the texture, at its most blurred."""
    hits.uv[:, where], hits.footprint[where], hits.light[where] = 0, 1e6, light
