"""The lens step: gathers views of the board, fits both models, and keeps the better."""

from dataclasses import dataclass

import numpy as np

from edge_dso.calibrate.coverage import Coverage
from edge_dso.calibrate.fitting import Array, rms
from edge_dso.calibrate.lens.board import Board, View
from edge_dso.calibrate.lens.fit import Placement, fit_lens, place_board
from edge_dso.calibrate.lens.markers import MarkerSearch
from edge_dso.calibrate.lens.views import ViewPicker
from edge_dso.calibrate.panels import Map, Panel, Plot
from edge_dso.calibrate.step import Refusal, Result
from edge_dso.camera import Camera, Lens
from edge_dso.camera.camera_txt import write_camera_txt
from edge_dso.odometry.frame import Frame

_FOLDS = 3
_FEWEST_VIEWS, _WANTED_VIEWS, _WANTED_SLANTED = 6, 20, 8
_LEAST_COVERAGE, _FULL_COVERAGE = 0.35, 0.8
_LEAST_TILT_DEG = 12
# In widths of the image.
_GOOD_ERROR, _WORST_ERROR = 0.0007, 0.003
_STILL = 0.01
# In focal lengths.
_GOOD_DOUBT, _WORST_DOUBT = 0.005, 0.03
_SIMPLER_WINS_WITHIN = 1.1
"""Radial-tangential is what most tools expect, so equidistant has to be clearly better."""
_TILT_IT = "tilt the board by about 30 degrees, in several directions, and bring it closer"


@dataclass(frozen=True)
class _Trial:
    """Lenses of one model, each fitted without some views, and tested on those."""

    lenses: list[Lens]
    placements: list[Placement]

    @property
    def error(self) -> float:
        return rms(np.concatenate([placement.misses for placement in self.placements]))

    @property
    def typical_error(self) -> float:
        return float(np.median([np.median(placement.misses) for placement in self.placements]))

    def sound(self, views: list[View]) -> list[View]:
        """Without the views that fit far worse than the others, and likewise the corners."""
        kept = []
        for view, placement in zip(views, self.placements, strict=True):
            usual = np.median(placement.misses)
            if usual <= 4 * self.typical_error:
                near = placement.misses < max(6 * usual, 0.5)
                kept.append(View(view.board_xyz[near], view.image_xy[near]))
        return kept

    @property
    def doubt(self) -> float:
        """The jackknife's standard error of the least certain intrinsic, in focal lengths."""
        intrinsics = np.array([(lens.fx, lens.fy, lens.cx, lens.cy) for lens in self.lenses])
        return float(intrinsics.std(axis=0).max() * np.sqrt(_FOLDS - 1) / intrinsics[:, 0].mean())


class LensStep:
    def __init__(self, first: Array, board: Board, mask: Array | None, live: bool) -> None:
        self._board, self._live = board, live
        self._coverage = Coverage(first.shape, enough=1, mask=mask)
        self._size = self._coverage.size
        self._picker = ViewPicker(self._size)
        self._search = MarkerSearch()
        self._previous: View | None = None
        self.progress, self.status, self.hint = 0.0, "", ""

    def add(self, frame: Frame) -> None:
        view, previous = self._board.find(frame.pixels, self._search), self._previous
        self._previous = view
        if view is None:
            self.hint = f"show the {'' if self._board.charuco else 'whole '}{self._board}"
        elif self._live and _motion(previous, view) > _STILL * max(self._size):
            self.hint = "hold still"
        else:
            if self._picker.offer(view):
                self._coverage.add(view.image_xy)
            self.hint = self._next_view()
        views, covered = len(self._picker.views), self._coverage.share
        slanted = self._picker.slanted
        self.progress = min(
            views / _WANTED_VIEWS, slanted / _WANTED_SLANTED, covered / _FULL_COVERAGE
        )
        self.status = f"{views} views, coverage {covered:.0%}"

    def finish(self) -> Result:
        self._require_enough()
        views, trials = self._picker.views, self._trials(self._picker.views)
        sound, notes = min(trials.values(), key=lambda trial: trial.typical_error).sound(views), []
        found, kept = (sum(len(view.image_xy) for view in some) for some in (views, sound))
        if kept < found and len(sound) >= _FEWEST_VIEWS:
            notes.append(
                f"Corners that were blurred or misread were left out: {found - kept} of {found}."
            )
            views, trials = sound, self._trials(sound)
        scores = {
            m: t.error / (_SIMPLER_WINS_WITHIN if m == "radtan" else 1) for m, t in trials.items()
        }
        model = min(scores, key=scores.__getitem__)
        trial = trials[model]
        lens = self._checked(fit_lens(model, views, self._size), trial)
        if not (covered := self._coverage.share >= _FULL_COVERAGE):
            notes.append(f"The {self._coverage.emptiest} of the image is partly extrapolated.")
        rivals = "".join(f" ({m}: {t.error:.2f})" for m, t in trials.items() if m != model)
        return Result(
            trial.error <= _GOOD_ERROR * max(self._size) and trial.doubt <= _GOOD_DOUBT and covered,
            f"{model} predicts held-out views to {trial.error:.2f} pixels{rivals}",
            [_described(lens, trial), *notes],
            lambda path: write_camera_txt(path, Camera(lens)),
            self._panels(lens, views, trial),
        )

    def _next_view(self) -> str:
        if self._coverage.share < _FULL_COVERAGE:
            return f"move the board to the {self._coverage.emptiest}"
        return "tilt the board another way"

    def _require_enough(self) -> None:
        count = len(self._picker.views)
        if count == 0 and self._board.charuco:
            raise Refusal(
                "no frame shows a ChArUco board",
                "bring it so close that its markers are sharp, and do not mirror the image",
            )
        if count == 0:
            raise Refusal(
                f"no frame shows a {self._board}",
                "give its inner corners with --board, and keep it sharp and wholly in view"
                " (a board with markers needs --charuco)",
            )
        if count < _FEWEST_VIEWS:
            raise Refusal(
                f"there are too few different views of the board ({count})",
                f"show it at {_WANTED_VIEWS} places and angles",
            )
        if self._coverage.share < _LEAST_COVERAGE:
            raise Refusal(
                f"the board covered only {self._coverage.share:.0%} of the image",
                f"take it to every edge, the {self._coverage.emptiest} above all",
            )

    def _trials(self, views: list[View]) -> dict[str, _Trial]:
        trials = {}
        for model in ("radtan", "equidistant"):
            subsets = [[v for i, v in enumerate(views) if i % _FOLDS != k] for k in range(_FOLDS)]
            lenses = [lens for seen in subsets if (lens := fit_lens(model, seen, self._size))]
            if len(lenses) == _FOLDS:
                placements = [place_board(lenses[i % _FOLDS], v) for i, v in enumerate(views)]
                trials[model] = _Trial(lenses, placements)
        if not trials:
            raise Refusal("these views do not fix the focal length", _TILT_IT)
        return trials

    def _checked(self, lens: Lens | None, trial: _Trial) -> Lens:
        if trial.error > _WORST_ERROR * max(self._size):
            raise Refusal(
                f"no lens model fits: held-out views are {trial.error:.1f} pixels off",
                "fix the board to something flat, hold it still, and lock the focus",
            )
        tilt_deg = max(placement.tilt_deg for placement in trial.placements)
        if lens is None or tilt_deg < _LEAST_TILT_DEG or trial.doubt > _WORST_DOUBT:
            raise Refusal("these views do not fix the focal length", _TILT_IT)
        return lens

    def _panels(self, lens: Lens, views: list[View], trial: _Trial) -> list[Panel]:
        y, x = np.mgrid[0 : lens.height : 60j, 0 : lens.width : 80j]
        angles = np.degrees(np.arccos(lens.unproject(np.stack([x, y], axis=-1))[..., 2]))
        corners = np.concatenate([view.image_xy for view in views]) - (lens.cx, lens.cy)
        misses = np.concatenate([placement.misses for placement in trial.placements])
        distances = np.hypot(*corners.T), misses
        return [
            Map("Degrees from the optical axis", angles, self._size),
            Plot("Held-out residuals", "pixels from the centre", "pixels", *distances),
            self._coverage.panel("corners"),
        ]


def _motion(before: View | None, after: View) -> float:
    """How far a typical corner is from the nearest one in the frame before."""
    if before is None:
        return np.inf
    gaps = np.linalg.norm(after.image_xy[:, None] - before.image_xy, axis=2).min(axis=1)
    shift = np.linalg.norm(after.image_xy.mean(axis=0) - before.image_xy.mean(axis=0))
    return float(max(np.median(gaps), shift / 3))


def _described(lens: Lens, trial: _Trial) -> str:
    distortion = " ".join(f"{k:.4f}" for k in lens.distortion)
    return (
        f"fx {lens.fx:.1f}, fy {lens.fy:.1f}, cx {lens.cx:.1f}, cy {lens.cy:.1f}, each to about "
        f"{trial.doubt * lens.fx:.1f} pixels; distortion {distortion}."
    )
