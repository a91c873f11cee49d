"""What a camera makes of the scene: lens, vignette, exposure, noise and response."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso.camera import Camera, Lens
from edge_dso.sources.simulator.scene import Scene
from edge_dso.sources.simulator.texture import Floats

NOMINAL_EXPOSURE_US = 5000.0
"""At this exposure the scene's brightest surface is just short of saturation."""

_BATCH = 16384  # rays traced together: few enough to stay in the cache
_LEVELS = 65536
_SUBPIXELS = np.array([[-1, 3, 1, -3], [-3, -1, 3, 1]], np.float32) / 8


def pinhole_camera(width: int = 424, height: int = 320) -> Camera:
    """A linear camera without distortion that sees 80 degrees across."""
    focal = 0.6 * width
    lens = Lens("pinhole", width, height, focal, focal, (width - 1) / 2, (height - 1) / 2, ())
    return Camera(lens, inverse_response=np.array([0, 1], np.float32))


class Simulator:
    """Renders uint8 or uint16 frames. `noise` is a standard deviation, in 255ths of saturation."""

    def __init__(
        self,
        camera: Camera | None = None,
        scene: Scene | None = None,
        *,
        bits: int = 8,
        noise: float = 0.0,
        seed: int = 0,
    ) -> None:
        self.camera = camera or pinhole_camera()
        self._scene = scene or Scene()
        self._shape = (self.camera.height, self.camera.width)
        self._rays, self._spread = _pixel_rays(self.camera.lens)
        self._response = _response(self.camera, bits)
        self._random = np.random.default_rng(seed)
        # Each frame takes its noise from a random place in one pool: drawing it afresh is slow.
        pool = 2 * self._spread.size if noise else 0
        self._noise = self._random.standard_normal(pool, np.float32) * np.float32(noise / 255)

    def render(
        self, T_world_cam: NDArray[np.float64], exposure_us: float = NOMINAL_EXPOSURE_US
    ) -> NDArray[Any]:
        light = self.radiance(T_world_cam)
        light *= exposure_us / NOMINAL_EXPOSURE_US
        if self.camera.vignette is not None:
            light *= self.camera.vignette
        if self._noise.size:
            start = self._random.integers(light.size)
            light += self._noise[start : start + light.size].reshape(self._shape)
        light *= _LEVELS
        return self._response.take(light.clip(0, _LEVELS - 1, out=light).astype(np.uint16))

    def radiance(self, T_world_cam: NDArray[np.float64]) -> Floats:
        """The light that reaches the lens for each pixel, between zero and one."""
        pose = np.asarray(T_world_cam, np.float32)
        radiance, distance = self._trace(pose, self._rays, self._spread)
        # The texture is filtered but outlines are not, so their pixels get four more rays.
        outline = _outline(distance.reshape(self._shape))
        rays = self._rays[:, outline, None]
        across = self._rays[:, outline + 1, None] - rays
        down = self._rays[:, outline + self.camera.width, None] - rays
        rays = (rays + across * _SUBPIXELS[0] + down * _SUBPIXELS[1]).reshape(3, -1)
        samples, _ = self._trace(pose, rays, self._spread[outline].repeat(4))
        radiance[outline] = samples.reshape(-1, 4).mean(axis=1)
        return radiance.reshape(self._shape)

    def _trace(self, pose: Floats, rays: Floats, spread: Floats) -> tuple[Floats, Floats]:
        radiance, distance = np.empty_like(spread), np.empty_like(spread)
        for start in range(0, len(spread), _BATCH):
            batch = slice(start, start + _BATCH)
            radiance[batch], distance[batch] = self._scene.trace(
                pose[:3, 3], pose[:3, :3] @ rays[:, batch], spread[batch]
            )
        return radiance, distance


def _pixel_rays(lens: Lens) -> tuple[Floats, Floats]:
    """Each pixel's unit ray, as 3 x N, and the angle between it and its neighbour."""
    rays = np.empty((3, lens.height, lens.width), np.float32)
    for top in range(0, lens.height, 32):
        rows, columns = np.mgrid[top : min(top + 32, lens.height), : lens.width]
        band = lens.unproject(np.column_stack([columns.ravel(), rows.ravel()]).astype(float))
        band[~np.isfinite(band).all(axis=1)] = 0, 0, 1  # beyond what the lens model reaches
        rays[:, top : top + 32] = (band.T / np.linalg.norm(band, axis=1)).reshape(3, *rows.shape)
    spread = np.linalg.norm(np.gradient(rays, axis=2), axis=0).clip(1e-6)
    return rays.reshape(3, -1), spread.ravel()


def _outline(distance: Floats) -> NDArray[np.intp]:
    """Flat indices of the pixels on either side of a step in distance, short of the last row."""
    outline = np.zeros(distance.shape, bool)
    farther = 1.1 * distance
    for one, other in (np.s_[:, 1:], np.s_[:, :-1]), (np.s_[1:], np.s_[:-1]):
        step = (distance[one] > farther[other]) | (distance[other] > farther[one])
        outline[one] |= step
        outline[other] |= step
    outline[:, -1] = outline[-1] = False
    return np.flatnonzero(outline)


def _response(camera: Camera, bits: int) -> NDArray[Any]:
    """The pixel value for each of `_LEVELS` even steps of light, from none to saturation."""
    light = np.array([0, 1]) if camera.inverse_response is None else camera.inverse_response
    values = np.linspace(0, 2**bits - 1, len(light))
    response = np.interp(np.linspace(0, light[-1], _LEVELS), light, values)
    return np.rint(response).astype({8: np.uint8, 16: np.uint16}[bits])
