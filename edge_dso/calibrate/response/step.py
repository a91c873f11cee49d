"""The response step: gathers a sweep, fits it, and judges the fit."""

import numpy as np

from edge_dso.calibrate.fitting import Array, robust_spread
from edge_dso.calibrate.panels import Panel, Plot
from edge_dso.calibrate.response import checks
from edge_dso.calibrate.response.blame import blame, stray_frames
from edge_dso.calibrate.response.curve import fit_curve
from edge_dso.calibrate.response.held_out import HeldOut, hold_out
from edge_dso.calibrate.response.sweep import Sweep, Table, tabulate
from edge_dso.calibrate.step import Refusal, Result, known_exposure_us
from edge_dso.camera.photometric import write_response
from edge_dso.odometry.frame import Frame

# Relative errors of light: the most that is good, and the most that is accepted.
_GOOD, _WORST = 0.01, 0.08
_WORST_SHARED = 0.04


class ResponseStep:
    def __init__(self, first: Array) -> None:
        self._sweep = Sweep(first)
        self._full_scale = int(np.iinfo(first.dtype).max)
        self._previous = self._sweep.sample(first) / self._full_scale
        self._darkest, self._brightest = 1.0, 0.0
        self.progress, self.status, self.hint = 0.0, "", ""

    def add(self, frame: Frame) -> None:
        if (exposure_us := known_exposure_us(frame)) is None:
            return
        samples = self._sweep.sample(frame.pixels)
        self._sweep.frames.add((exposure_us, samples))
        levels, previous = samples / self._full_scale, self._previous
        clear = min(levels.std(), previous.std()) > 0.05
        moved = clear and np.corrcoef(levels, previous)[0, 1] < 0.8
        self._previous = levels
        self._darkest = min(self._darkest, levels.mean())
        self._brightest = max(self._brightest, levels.mean())
        # A sweep ends by itself, so this stays short of one.
        self.progress = 0.99 * (self._brightest - self._darkest)
        self.status = f"{exposure_us / 1000:.3g} ms"
        self.hint = "the view is changing, so hold still" if moved else ""

    def finish(self) -> Result:
        table, held_out, left_out = _tested(self._checked_table())
        error = _checked_error(table, held_out)
        curve = fit_curve(table)
        response = curve.inverse_response(table, self._full_scale)
        black = max(0.0, curve.black * table.white)
        gaps = self._gaps(table, black) + left_out
        notes = [f"Black is at level {black:.0f}."] * bool(black > 0.004 * table.white)
        if table.saturates and table.white < 0.98 * self._full_scale:
            notes.append(f"The camera saturates at level {table.white}.")
        return Result(
            error <= _GOOD and not gaps,
            f"held-out exposures are predicted to {error:.2%}",
            notes + gaps,
            lambda path: write_response(path, response),
            _panels(response, table, held_out),
        )

    def _checked_table(self) -> Table:
        exposures_us = np.array([exposure_us for exposure_us, _ in self._sweep.frames.items])
        checks.require_changing_exposures(exposures_us)
        samples = np.stack([samples for _, samples in self._sweep.frames.items])
        table = tabulate(exposures_us, samples)
        # In a very dark sweep, noise and the black level would pass for the faults that follow.
        checks.require_light(table, self._full_scale, least=0.3)
        checks.require_still_scene(samples, self._sweep.depths, table.white)
        checks.require_obedience(table)
        checks.require_light(table, self._full_scale, least=0.7)
        checks.require_range(table)
        return table

    def _gaps(self, table: Table, black: float) -> list[str]:
        darkest = table.levels.min() * table.white
        gaps = []
        if darkest > black + 0.02 * table.white:
            gaps.append(f"Levels below {darkest:.0f} are extrapolated: add shorter exposures.")
        if not table.saturates and table.white < 0.95 * self._full_scale:
            gaps.append(f"Levels above {table.white} are extrapolated: add longer exposures.")
        return gaps


def _tested(table: Table) -> tuple[Table, HeldOut, list[str]]:
    """The table without a few stray frames, if that mends it; its test; and a note of them."""
    held_out = hold_out(table)
    if len(held_out.errors) < 5:
        raise Refusal("the exposures are too far apart to check each other", "take smaller steps")
    if held_out.shared.rms() > _WORST_SHARED and len(strays := stray_frames(held_out.shared)):
        rest = table.of_frames(~np.isin(np.arange(len(table.levels)), strays))
        again = hold_out(rest)
        if len(again.errors) >= 5 and again.shared.rms() < _WORST_SHARED / 2:
            listed = ", ".join(f"{exposure / 1000:.3g}" for exposure in table.exposures_us[strays])
            return rest, again, [f"Left out the frames at {listed} ms, which the rest contradict."]
    return table, held_out, []


def _checked_error(table: Table, held_out: HeldOut) -> float:
    shared = held_out.shared.rms()
    if shared > max(_WORST_SHARED, 3 * held_out.own_spread):
        raise blame(table, held_out.shared)
    error = robust_spread(held_out.errors)
    if error > _WORST or shared > _WORST_SHARED:
        raise Refusal(
            f"no one curve fits the sweep, which is {max(error, shared):.0%} off the best",
            "switch off the camera's automatic contrast and HDR, and keep it and the light still",
        )
    return error


def _panels(response: Array, table: Table, held_out: HeldOut) -> list[Panel]:
    frames, groups = np.nonzero(table.weights)
    stops = np.log2(table.exposures_us[frames] / 1000)
    return [
        Plot("Inverse response", "level", "light", np.arange(len(response)), response, joined=True),
        Plot(
            "Held-out residuals", "level", "%", held_out.levels * table.white, 100 * held_out.errors
        ),
        Plot(
            "Coverage",
            "level",
            "exposure, stops from 1 ms",
            table.levels[frames, groups] * table.white,
            stops,
        ),
    ]
