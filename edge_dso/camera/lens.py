"""Lens models: from a ray to its pixel, and back."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_dso.errors import InputError
from edge_dso.files.images import MOST_PIXELS_A_SIDE

Floats = NDArray[np.floating[Any]]

COEFFICIENT_COUNTS = {
    "pinhole": (0,),
    "radtan": (4, 5, 8),
    "equidistant": (4,),
    "fov": (1,),
    "double_sphere": (2,),
    "extended_unified": (2,),
    "omni": (1, 5),
}
FEWEST_PIXELS_A_SIDE = 32


@dataclass(frozen=True)
class Lens:
    """Pixel centres are at whole coordinates. Rays have x right, y down and z forward.

    `distortion` depends on `model`, and follows OpenCV and Kalibr:

        pinhole            nothing
        radtan             k1 k2 p1 p2 [k3 [k4 k5 k6]]
        equidistant        k1 k2 k3 k4
        fov                omega
        double_sphere      xi alpha
        extended_unified   alpha beta
        omni               xi [k1 k2 p1 p2]
    """

    model: str
    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "distortion", tuple(float(k) for k in self.distortion))
        if problem := self._problem():
            raise InputError(problem)

    def project(self, rays: ArrayLike) -> Floats:
        """Pixels (..., 2) of rays (..., 3) of any length; NaN for a ray that the model cannot see.

        A pixel may lie outside the frame.
        """
        x, y, z = np.moveaxis(np.asarray(rays, np.float64), -1, 0)
        return np.stack(self.project_components(x, y, z), axis=-1)

    def project_components(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        """As `project`, on arrays that broadcast together, and in their own precision."""
        u, v = self._distort(x, y, z)
        return self.fx * u + self.cx, self.fy * v + self.cy

    def unproject(self, pixels: ArrayLike) -> Floats:
        """Unit rays (..., 3) of pixels (..., 2); NaN for a pixel that no ray reaches."""
        column, row = np.moveaxis(np.asarray(pixels, np.float64), -1, 0)
        u, v = (column - self.cx) / self.fx, (row - self.cy) / self.fy
        # The table inverts the radial part roughly. Aiming off by each miss removes the rest.
        aim_u, aim_v = u, v
        for _ in range(50):
            ray = self._rough_ray(aim_u, aim_v)
            hit_u, hit_v = self._distort(*ray)
            miss = np.hypot(hit_u - u, hit_v - v)
            if not np.any(miss > 1e-10):
                break
            aim_u, aim_v = aim_u + u - hit_u, aim_v + v - hit_v
        return np.where((miss < 1e-6)[..., None], np.stack(ray, axis=-1), np.nan)

    def resized(self, width: int, height: int) -> "Lens":
        """The same lens, in front of the same sensor area with another number of pixels."""
        scale_x, scale_y = width / self.width, height / self.height
        return replace(
            self,
            width=width,
            height=height,
            fx=self.fx * scale_x,
            fy=self.fy * scale_y,
            cx=(self.cx + 0.5) * scale_x - 0.5,
            cy=(self.cy + 0.5) * scale_y - 0.5,
        )

    def _distort(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        """Where a ray meets the image, in focal lengths from the principal point."""
        off_axis = np.sqrt(x * x + y * y)
        angle = np.arctan2(off_axis, z)
        angle = np.where(angle <= self._radial_table[0][-1], angle, np.nan)
        scale = self._radius(angle) / np.maximum(off_axis, 1e-30)
        u, v = x * scale, y * scale
        if self.model in ("radtan", "omni") and len(self.distortion) > 1:
            p1, p2 = self.distortion[2:4]
            if self.model == "omni":
                xi, _, _, p1, p2 = self.distortion
                z = z + xi * np.hypot(off_axis, z)
            depth = np.where(z > 0, z, np.nan)
            a, b = x / depth, y / depth
            u = u + 2 * p1 * a * b + p2 * (3 * a * a + b * b)
            v = v + 2 * p2 * a * b + p1 * (a * a + 3 * b * b)
        return u, v

    def _radius(self, angle: Floats) -> Any:
        """Focal lengths from the principal point, for a ray at `angle` from the axis."""
        k = self.distortion
        if self.model == "equidistant":
            return angle * _series(k, angle * angle)
        if self.model == "fov":
            return np.arctan2(2 * math.tan(k[0] / 2) * np.sin(angle), np.cos(angle)) / k[0]
        if self.model == "double_sphere":
            return _unified_radius(np.sin(angle), np.cos(angle) + k[0], alpha=k[1], beta=1)
        if self.model == "extended_unified":
            return _unified_radius(np.sin(angle), np.cos(angle), alpha=k[0], beta=k[1])
        if self.model == "omni":
            radius = np.sin(angle) / (np.cos(angle) + k[0])
            return radius * _series(k[1:3], radius * radius)
        radius = np.tan(angle)
        squared = radius * radius
        return radius * _series(k[:2] + k[4:5], squared) / _series(k[5:], squared)

    @cached_property
    def _radial_table(self) -> tuple[Floats, Floats]:
        """Angles and their radii, for as long as the radius grows.

        Past that a fitted polynomial folds back, and puts rays from far outside into the frame.
        """
        widest = 89 if self.model in ("pinhole", "radtan") else 179
        angles = np.linspace(0, math.radians(widest), 4096)
        with np.errstate(all="ignore"):
            radii = self._radius(angles)
            count = 1 + int(np.argmin(np.append(np.diff(radii) > 0, False)))
        return angles[:count], radii[:count]

    def _rough_ray(self, u: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
        angles, radii = self._radial_table
        radius = np.hypot(u, v)
        angle = np.interp(radius, radii, angles, right=np.nan)
        scale = np.sin(angle) / np.maximum(radius, 1e-30)
        return u * scale, v * scale, np.cos(angle)

    def _problem(self) -> str | None:
        counts = COEFFICIENT_COUNTS.get(self.model)
        if counts is None:
            return f"there is no lens model {self.model!r}: use {', '.join(COEFFICIENT_COUNTS)}"
        if len(self.distortion) not in counts:
            return (
                f"the {self.model} model has {len(self.distortion)} distortion coefficients: "
                f"give {' or '.join(map(str, counts))}"
            )
        sides = (self.width, self.height)
        if not FEWEST_PIXELS_A_SIDE <= min(sides) <= max(sides) <= MOST_PIXELS_A_SIDE:
            return (
                f"the frame size is {self.width} x {self.height}: "
                f"use {FEWEST_PIXELS_A_SIDE} to {MOST_PIXELS_A_SIDE} pixels a side"
            )
        if not all(
            abs(value) < 1e9 for value in (self.fx, self.fy, self.cx, self.cy, *self.distortion)
        ):
            return "the lens has a value that is huge or not a number: calibrate it again"
        if min(self.fx, self.fy) < 1:
            return f"the focal lengths are {self.fx:g} and {self.fy:g}: give them in pixels"
        return self._problem_of_shape()

    def _problem_of_shape(self) -> str | None:
        k = self.distortion
        if self.model == "fov" and not 0 < k[0] < math.pi:
            return f"omega is {k[0]:g}: give it in radians, between 0 and pi"
        if self.model == "double_sphere" and not (k[0] > -1 and 0 <= k[1] <= 1):
            return f"xi is {k[0]:g} and alpha {k[1]:g}: give xi above -1, then alpha from 0 to 1"
        if self.model == "extended_unified" and not (0 <= k[0] <= 1 and k[1] > 0):
            return f"alpha is {k[0]:g} and beta {k[1]:g}: give alpha from 0 to 1, then beta above 0"
        if self.model == "omni" and not -1 < k[0] < 50:
            return f"xi is {k[0]:g}: give it as Kalibr does, from 0 to about 3"
        return None


def _unified_radius(across: Floats, along: Floats, alpha: float, beta: float) -> Any:
    """Usenko, Demmel and Cremers, The Double Sphere Camera Model, 2018."""
    return across / (alpha * np.sqrt(beta * across * across + along * along) + (1 - alpha) * along)


def _series(coefficients: tuple[float, ...], x: Floats) -> Any:
    """1 + c0 x + c1 x^2 + ..."""
    total: Any = 0.0
    for coefficient in reversed(coefficients):
        total = (total + coefficient) * x
    return 1 + total
