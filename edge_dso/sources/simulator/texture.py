"""A seamless texture with edges at every scale, pre-blurred so that sampling does not alias."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

_SIZE = 512
_OCTAVES = 8
_LEVELS_AN_OCTAVE = 3  # so close together that a pixel need not blend two of them
_BLUR_TEXELS = 0.6


class Texture:
    """Reflectances between zero and one, repeating every `_SIZE` texels."""

    def __init__(self, seed: int) -> None:
        spectrum = np.fft.rfft2(_fallen_leaves(np.random.default_rng(seed)))
        levels = [_level(spectrum, index) for index in range(_OCTAVES * _LEVELS_AN_OCTAVE)]
        self._cells = np.concatenate([level.ravel() for level in levels])
        self._starts = np.cumsum([0] + [level.size for level in levels], dtype=np.int32)

    def sample(self, uv: Floats, footprint: Floats) -> Floats:
        """The mean round 2 x ... x N positions, over N widths. Both are in texels."""
        level = _LEVELS_AN_OCTAVE * np.log2(footprint)
        index = level.clip(0, _OCTAVES * _LEVELS_AN_OCTAVE - 1).astype(np.int32)
        size = np.int32(_SIZE) >> (index // _LEVELS_AN_OCTAVE)
        scaled = uv * (size.astype(np.float32) / _SIZE)
        corner = np.floor(scaled)
        right, down = scaled - corner
        column, row = corner.astype(np.int32) & (size - 1)
        cells = self._cells.take(self._starts.take(index) + row * size + column)
        a, b, c, d = np.moveaxis(cells[..., None].view(np.uint8), -1, 0).astype(np.float32, "C")
        top, bottom = a + right * (b - a), c + right * (d - c)
        reflectance: Floats = (top + down * (bottom - top)) * np.float32(1 / 255)
        return reflectance


def _fallen_leaves(random: np.random.Generator) -> NDArray[np.float64]:
    """Overlapping discs and rectangles, whose sizes spread as they do in natural images."""
    image = np.full((_SIZE, _SIZE), 0.5)
    count = 1400
    radii = np.sort(random.uniform(70**-1.5, 3**-1.5, count)) ** (-1 / 1.5)
    centres = random.integers(_SIZE, size=(count, 2))
    for radius, (x, y), (shade, aspect) in zip(
        radii, centres, random.random((count, 2)), strict=True
    ):
        reach = np.arange(-int(radius), int(radius) + 1)
        dx, dy = reach, reach[:, None]
        if aspect < 0.3:
            inside = dx**2 + dy**2 <= radius**2
        else:
            inside = np.maximum(abs(dx) / aspect, abs(dy) / (1.3 - aspect)) <= radius
        patch = (y + dy) % _SIZE, (x + dx) % _SIZE
        image[patch] = np.where(inside, 0.1 + 0.85 * shade, image[patch])
    return image


def _level(spectrum: NDArray[np.complex128], index: int) -> NDArray[np.uint32]:
    """One blur of the texture. A cell holds its four corners, so that one look-up fetches all."""
    size = _SIZE >> (index // _LEVELS_AN_OCTAVE)
    sigma = _BLUR_TEXELS * 2 ** (index / _LEVELS_AN_OCTAVE) / _SIZE
    rows, columns = np.r_[: size // 2, -size // 2 : 0][:, None], np.arange(size // 2 + 1)
    blur = np.exp(-2 * (np.pi * sigma) ** 2 * (rows**2 + columns**2))
    image = np.fft.irfft2(spectrum[rows, columns] * blur) * (size / _SIZE) ** 2
    texels = np.rint(255 * image.clip(0, 1)).astype(np.uint8)
    corners = [np.roll(texels, (-down, -right), (0, 1)) for down in (0, 1) for right in (0, 1)]
    return np.stack(corners, axis=-1).view(np.uint32)
