"""What a camera makes of the scene: lens, vignette, exposure, noise and response."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso.camera import Camera, Lens
from edge_dso.sources.simulator.renderer import Renderer
from edge_dso.sources.simulator.scene import Scene
from edge_dso.sources.simulator.texture import Floats

NOMINAL_EXPOSURE_US = 5000.0
"""At this exposure the scene's brightest surface is just short of saturation."""

_LEVELS = 65536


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
        self._renderer = Renderer(self.camera.lens, scene or Scene())
        self._response = _response(self.camera, bits)
        self._random = np.random.default_rng(seed)
        # Each frame takes its noise from a random place in one pool: drawing it afresh is slow.
        pool = 2 * self.camera.width * self.camera.height if noise else 0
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
            light += self._noise[start : start + light.size].reshape(light.shape)
        light *= _LEVELS
        return self._response.take(light.clip(0, _LEVELS - 1, out=light).astype(np.uint16))

    def radiance(self, T_world_cam: NDArray[np.float64]) -> Floats:
        """The light that reaches the lens for each pixel, between zero and one."""
        return self._renderer.radiance(T_world_cam)


def _response(camera: Camera, bits: int) -> NDArray[Any]:
    """The pixel value for each of `_LEVELS` even steps of light, from none to saturation."""
    light = np.array([0, 1]) if camera.inverse_response is None else camera.inverse_response
    values = np.linspace(0, 2**bits - 1, len(light))
    response = np.interp(np.linspace(0, light[-1], _LEVELS), light, values)
    return np.rint(response).astype({8: np.uint8, 16: np.uint16}[bits])
