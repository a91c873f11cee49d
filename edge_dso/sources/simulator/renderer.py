"""The light that a lens gathers from the scene, found tile by tile.

Most tiles show one face, and are so small that the texture runs evenly across them: only their
corners are traced. A tile with an edge in it gets four rays for every pixel.
"""

import numpy as np
from numpy.typing import NDArray

from edge_dso.camera import Lens
from edge_dso.sources.simulator.scene import Scene
from edge_dso.sources.simulator.texture import Floats

_TILE = 4  # pixels a side
_BATCH = 16384  # samples taken together: few enough to stay in the cache


class Renderer:
    def __init__(self, lens: Lens, scene: Scene) -> None:
        self._lens, self._scene = lens, scene
        self._rows, self._columns = -(-lens.height // _TILE), -(-lens.width // _TILE)
        y, x = _TILE * np.mgrid[: self._rows + 1, : self._columns + 1] - 0.5
        rays = lens.unproject(np.stack([x, y], axis=-1))
        rays[np.isnan(rays).any(axis=-1)] = 0, 0, 1  # beyond what the lens model reaches
        spread = np.linalg.norm(np.gradient(rays, _TILE, axis=1), axis=-1).clip(1e-6)
        self._rays = rays.reshape(-1, 3).T.astype(np.float32, "C")
        self._spread = spread.ravel().astype(np.float32)

    def radiance(self, T_world_cam: NDArray[np.float64]) -> Floats:
        """For each pixel, between zero and one."""
        pose = np.asarray(T_world_cam, np.float32)
        origin, rays = pose[:3, 3], pose[:3, :3] @ self._rays
        hits = self._scene.trace(origin, rays, self._spread)
        uv, footprint = self._corners(hits.uv), self._corners(hits.footprint).mean(axis=0)
        tiles = np.empty((len(_AT_PIXELS), len(footprint)), np.float32)
        for batch in _batches(len(footprint), len(_AT_PIXELS)):
            positions = _AT_PIXELS @ uv[..., batch]
            tiles[:, batch] = self._scene.texture.sample(positions, footprint[batch])
        tiles *= self._corners(hits.light)[0]

        planes = self._corners(hits.plane)
        edges = np.flatnonzero(np.ptp(planes, axis=1).max(axis=0) > 1e-3 * abs(planes[:, 0]).max(0))
        rays, spread = self._corners(rays), self._corners(self._spread)
        for batch in _batches(len(edges), len(_AT_SUBPIXELS)):
            chosen = edges[batch]
            tiles[:, chosen] = self._supersampled(origin, rays[..., chosen], spread[:, chosen])

        image = tiles.reshape(_TILE, _TILE, self._rows, self._columns).transpose(2, 0, 3, 1)
        return image.reshape(_TILE * self._rows, -1)[: self._lens.height, : self._lens.width]

    def _corners(self, values: Floats) -> Floats:
        """From ... x grid points to ... x 4 x tiles."""
        leading = values.shape[:-1]
        grid = values.reshape(*leading, self._rows + 1, self._columns + 1)
        corners = grid[..., :-1, :-1], grid[..., :-1, 1:], grid[..., 1:, :-1], grid[..., 1:, 1:]
        return np.stack(corners, axis=-3).reshape(*leading, 4, -1)

    def _supersampled(self, origin: Floats, corner_rays: Floats, corner_spread: Floats) -> Floats:
        rays, spread = _AT_SUBPIXELS @ corner_rays, _AT_SUBPIXELS @ corner_spread
        hits = self._scene.trace(origin, rays.reshape(3, -1), spread.ravel())
        samples = hits.light * self._scene.texture.sample(hits.uv, hits.footprint)
        pixels: Floats = samples.reshape(4, len(_AT_PIXELS), -1).mean(axis=0)
        return pixels


def _batches(tiles: int, samples_a_tile: int) -> list[slice]:
    step = _BATCH // samples_a_tile
    return [slice(start, start + step) for start in range(0, tiles, step)]


def _weights(right: float, down: float) -> Floats:
    """Of a tile's four corners, at a place within each of its pixels."""
    y, x = (np.mgrid[:_TILE, :_TILE].reshape(2, -1) + np.array([[down], [right]])) / _TILE
    return np.array([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y], np.float32).T.copy()


_AT_PIXELS = _weights(0.5, 0.5)
# A rotated grid, which resolves level and upright edges to a quarter of a pixel.
_AT_SUBPIXELS = np.vstack([_weights(x / 8, y / 8) for x, y in ((3, 1), (7, 3), (5, 7), (1, 5))])
