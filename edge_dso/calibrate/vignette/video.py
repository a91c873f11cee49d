"""Pairs from ordinary video: patches are followed for a leg, then compared at its two ends."""

import math
from dataclasses import dataclass

import numpy as np

from edge_dso.calibrate.fitting import Array
from edge_dso.calibrate.step import Refusal, known_exposure_us
from edge_dso.calibrate.vignette import patches
from edge_dso.calibrate.vignette.images import pyramid
from edge_dso.calibrate.vignette.light import LightMeter
from edge_dso.calibrate.vignette.pairs import Pairs, one_leg
from edge_dso.odometry.frame import Frame

# In widths of the image.
_LEG_LENGTH = 0.09
_SHORTEST_LEG = 0.015
_EASY_STEP = 0.025

_FEWEST_PATCHES = 12
_LONGEST_STRIDE = 4
_LEGS_EACH_WAY = 20


@dataclass(frozen=True)
class _View:
    frame: Frame
    levels: list[Array]


@dataclass
class _Leg:
    first: _View
    last: _View
    origins: Array
    points: Array
    velocities: Array
    """In pixels a frame."""
    started_with: int

    @property
    def width(self) -> int:
        return int(max(self.first.levels[0].shape))

    @property
    def length(self) -> float:
        return _typical_length(self.points - self.origins) / self.width


class VideoPairs:
    """Holds two frames, however long the video."""

    PIXELS = 320 * 240
    MISFIT_REMEDY = "film a still, matt scene in steady light"

    def __init__(self, meter: LightMeter) -> None:
        self.exposures_known = True
        self._meter = meter
        self._leg: _Leg | None = None
        self._waited, self._stride = 0, 1
        self._legs_across_and_down = np.zeros(2)
        self._followed = self._lost = 0
        self._recently_lost = 0.0

    @property
    def progress(self) -> float:
        return float(np.minimum(self._legs_across_and_down / _LEGS_EACH_WAY, 1).mean())

    @property
    def hint(self) -> str:
        if self._leg is None:
            return "face something with more texture"
        if self._recently_lost > 0.1:
            return "move slower"
        if self._legs_across_and_down[0] < _LEGS_EACH_WAY:
            return "turn left and right"
        return "tilt up and down" if self.progress < 1 else ""

    def why_too_few(self) -> Refusal:
        if self._followed + self._lost == 0:
            return Refusal(
                "the frames show no texture to follow",
                "film a well-lit scene full of detail, or use --flat for an evenly lit surface",
            )
        if self._lost > 0.2 * self._followed:
            return Refusal(
                "the scene cannot be followed from frame to frame",
                "film a well-lit scene full of detail, and move slower",
            )
        return Refusal(
            "the camera hardly moved, so the vignette cannot be told from the scene",
            "turn it until the view has crossed the image a few times, or use --flat",
        )

    def add(self, frame: Frame) -> Pairs | None:
        """The pairs of the leg that this frame ends, if it ends one."""
        self._waited += 1
        if self._waited < self._stride:
            return None
        frames, self._waited = self._waited, 0
        view, leg = _View(frame, pyramid(self._meter.log_light(frame.pixels))), self._leg
        if leg is None:
            self._start_leg(view, np.zeros(2))
            return None
        followed = self._follow(leg, view, frames)
        if followed and leg.length < _LEG_LENGTH and len(leg.points) > leg.started_with / 2:
            return None
        self._start_leg(view, np.median(leg.velocities, axis=0) * followed)
        return self._measure(leg) if leg.length >= _SHORTEST_LEG else None

    def _start_leg(self, view: _View, velocity: Array) -> None:
        points = patches.textured_points(view.levels[0])
        velocities = np.full(points.shape, velocity, np.float32)
        leg = _Leg(view, view, points, points, velocities, len(points))
        self._leg = leg if len(points) >= _FEWEST_PATCHES else None

    def _follow(self, leg: _Leg, view: _View, frames: int) -> bool:
        guess = leg.points + frames * leg.velocities
        points, found = patches.follow(leg.last.levels, view.levels, leg.points, guess)
        size = np.array(view.levels[0].shape[::-1])
        found &= np.all((points > 2) & (points < size - 3), axis=1)
        lost = bool(found.mean() < 0.4 or found.sum() < _FEWEST_PATCHES)
        self._recently_lost += 0.2 * (lost - self._recently_lost)
        if lost:
            self._lost, self._stride = self._lost + 1, 1
            return False
        leg.velocities = (points - leg.points)[found] / frames
        leg.origins, leg.points, leg.last = leg.origins[found], points[found], view
        self._followed += 1
        # Frames of a slow camera are skipped: only the ends of a leg are measured.
        easy = _EASY_STEP * leg.width / (_typical_length(leg.velocities) + 1e-3)
        self._stride = max(1, min(int(easy), _LONGEST_STRIDE))
        return True

    def _measure(self, leg: _Leg) -> Pairs | None:
        views = leg.first, leg.last
        images = np.stack([view.levels[0] for view in views])
        trusted = np.stack([self._meter.trusted(v.frame.pixels, v.levels[0]) for v in views])
        trusted[:, [0, -1]] = trusted[:, :, [0, -1]] = False
        seen = patches.compare(images, trusted.astype(np.float32), leg.origins, leg.points)
        if len(seen) < _FEWEST_PATCHES:
            return None
        self._legs_across_and_down[np.abs(seen.second_xy - seen.first_xy).sum(0).argmax()] += 1
        before_us, after_us = (known_exposure_us(view.frame) for view in views)
        self.exposures_known &= bool(before_us and after_us)
        change = seen.change - (math.log(after_us / before_us) if before_us and after_us else 0)
        places = self._meter.to_frame(seen.first_xy), self._meter.to_frame(seen.second_xy)
        return one_leg(*places, change, seen.growth)


def _typical_length(vectors: Array) -> float:
    """Above the median, since a camera that flies forwards sees most motion at its edges."""
    return float(np.quantile(np.linalg.norm(vectors, axis=1), 0.75))
