"""The vignette step: gathers pairs, fits them, and judges the fit."""

from dataclasses import dataclass

import numpy as np

from edge_dso.calibrate.coverage import Coverage
from edge_dso.calibrate.fitting import Array, robust_spread
from edge_dso.calibrate.panels import Map, Panel, Plot
from edge_dso.calibrate.step import Refusal, Result
from edge_dso.calibrate.thinned import Thinned
from edge_dso.calibrate.vignette.flat import FlatPairs
from edge_dso.calibrate.vignette.light import LightMeter
from edge_dso.calibrate.vignette.model import Vignette, fit_vignette, less_exposures
from edge_dso.calibrate.vignette.pairs import Pairs, join_legs
from edge_dso.calibrate.vignette.video import VideoPairs
from edge_dso.camera.photometric import write_vignette
from edge_dso.odometry.frame import Frame

_MOST_LEGS = 100
_FEWEST_VIDEO_LEGS = 6
_LEAST_COVERAGE, _FULL_COVERAGE = 0.5, 0.85
# Relative errors of brightness: the most that is good, and the most that is accepted.
_GOOD_MAP, _WORST_MAP = 0.02, 0.05
_WORST_PAIR = 0.06

_NO_RESPONSE = (
    "With no pcalib.txt, pixel values were taken to be linear. Video cannot tell a vignette from "
    "a gamma curve, so this map holds only without a pcalib.txt."
)
_FREE_EXPOSURES = (
    "so each change of exposure was estimated too. A slope across the whole image is then hardly "
    "observable, and rests on the vignette being round."
)
_FLAT = "Light that is uneven across the surface cannot be told from vignetting."


@dataclass(frozen=True)
class _Trial:
    """Two fits, each to half of the pairs and tested on the other half."""

    halves: list[Vignette]
    errors: Array

    @property
    def spread(self) -> float:
        return robust_spread(self.errors)


class VignetteStep:
    def __init__(
        self, first: Array, inverse_response: Array | None, mask: Array | None, flat: bool
    ) -> None:
        kind = FlatPairs if flat else VideoPairs
        self._source = kind(LightMeter(first, inverse_response, mask, kind.PIXELS))
        self._flat = flat
        self._notes = [_NO_RESPONSE] * (inverse_response is None) + [_FLAT] * flat
        self._legs: Thinned[Pairs] = Thinned(_MOST_LEGS)
        self._coverage = Coverage(first.shape, enough=8, mask=mask)
        y, x = np.mgrid[0:1:30j, 0:1:40j].reshape(2, -1) * (np.array(first.shape)[:, None] - 1)
        visible = np.ones(len(x), bool) if mask is None else mask[y.astype(int), x.astype(int)]
        self._probes_xy = np.stack([x, y], axis=1)[visible | ~visible.any()]
        self.progress, self.status, self.hint = 0.0, "", ""

    def add(self, frame: Frame) -> None:
        if self.progress >= 1 and self._legs.added >= _MOST_LEGS:
            return
        if leg := self._source.add(frame):
            self._legs.add(leg)
            self._coverage.add(np.concatenate([leg.first_xy, leg.second_xy]))
        covered = self._coverage.share
        self.progress = min(self._source.progress, covered / _FULL_COVERAGE)
        self.status = f"coverage {covered:.0%}"
        self.hint = self._source.hint or f"bring texture into the {self._coverage.emptiest}"

    def finish(self) -> Result:
        self._require_enough()
        pairs = join_legs(self._legs.items)
        trial, free_exposures, notes = self._best_trial(pairs)
        if trial.spread > _WORST_PAIR:
            raise Refusal(
                f"brightness differs by {trial.spread:.0%} in ways that no vignette explains",
                self._source.MISFIT_REMEDY,
            )
        vignette = fit_vignette(pairs, self._coverage.size, free_exposures)
        first, second = (half.log_gain(self._probes_xy) for half in trial.halves)
        disagreement = float(np.std(first - second))
        doubt = max(vignette.uncertainty(self._probes_xy), disagreement / 2)
        if not doubt <= _WORST_MAP:
            raise Refusal(
                f"this motion leaves the vignette uncertain by {doubt:.0%}",
                "turn the camera left and right and up and down, across a still scene",
            )
        if not (covered := self._coverage.share >= _FULL_COVERAGE):
            notes.append(f"The {self._coverage.emptiest} of the image is partly extrapolated.")
        image = vignette.image()
        uncorrected = less_exposures(pairs.change, pairs.leg) if free_exposures else pairs.change
        evidence = (
            f"held-out brightness is predicted to {trial.spread:.1%} "
            f"({robust_spread(uncorrected):.1%} uncorrected), and two halves of the data "
            f"agree to {disagreement:.1%}"
        )
        return Result(
            doubt <= _GOOD_MAP and covered,
            evidence,
            self._notes + notes,
            lambda path: write_vignette(path, image),
            self._panels(image, vignette, pairs, trial),
        )

    def _require_enough(self) -> None:
        if self._legs.added < (1 if self._flat else _FEWEST_VIDEO_LEGS):
            raise self._source.why_too_few()
        if self._coverage.share < _LEAST_COVERAGE:
            raise Refusal(
                f"only {self._coverage.share:.0%} of the image was measured",
                f"bring well-lit surface into the {self._coverage.emptiest}, or black out in "
                "mask.png what the lens never sees",
            )

    def _best_trial(self, pairs: Pairs) -> tuple[_Trial, bool, list[str]]:
        """Also whether exposures are to be estimated, and a note that says why."""
        if not self._source.exposures_known:
            return self._trial(pairs, True), True, [f"Exposures are unknown, {_FREE_EXPOSURES}"]
        reported = self._trial(pairs, False)
        if not self._flat and (free := self._trial(pairs, True)).spread < reported.spread / 1.25:
            note = f"Brightness does not quite follow the reported exposures, {_FREE_EXPOSURES}"
            return free, True, [note]
        return reported, False, []

    def _trial(self, pairs: Pairs, free_exposures: bool) -> _Trial:
        # Legs are split in time. A flat field may be a single frame, so its pairs alternate.
        early = np.arange(len(pairs)) % 2 == 0 if self._flat else pairs.leg <= np.median(pairs.leg)
        halves, errors = [], np.empty(len(pairs))
        for seen in (early, ~early):
            halves.append(fit_vignette(pairs.where(seen), self._coverage.size, free_exposures))
            errors[~seen] = halves[-1].errors(pairs.where(~seen), free_exposures)
        return _Trial(halves, errors)

    def _panels(self, image: Array, vignette: Vignette, pairs: Pairs, trial: _Trial) -> list[Panel]:
        radius = np.linalg.norm(pairs.second_xy - vignette.centre_xy, axis=1)
        return [
            Map(f"Vignette: {image.min():.2f} at its darkest", image, self._coverage.size),
            Plot("Held-out residuals", "pixels from the centre", "%", radius, 100 * trial.errors),
            self._coverage.panel("measurements"),
        ]
