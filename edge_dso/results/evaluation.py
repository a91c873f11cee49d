"""A trajectory's errors against the ground truth, after a fit of Sim(3), or of yaw and shift."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.results.alignment import (
    Similarity,
    fit_similarity,
    fit_yaw,
    path_length,
    rms_length,
    tilt_deg,
)
from edge_dso.results.trajectory_file import Trajectory

FEWEST_PAIRS = 3

_DRIFT_GAP = 0.25  # of the truth's duration: less is a dropout, and not a start and an end


@dataclass(frozen=True)
class Errors:
    rmse: float
    mean: float
    median: float
    max: float

    @classmethod
    def of(cls, values: NDArray[np.float64]) -> "Errors":
        rmse = rms_length(values[:, None])
        return cls(rmse, float(values.mean()), float(np.median(values)), float(values.max()))


@dataclass(frozen=True)
class Drift:
    """TUM monoVO's measures: how the fit to the end differs from the fit to the start."""

    alignment_error_m: float
    translation_m: float
    rotation_deg: float
    scale: float


@dataclass(frozen=True)
class InMetres:
    """The estimate taken as metres with z up, so with only its yaw and its origin fitted."""

    rmse_m: float
    scale_error_percent: float
    """Positive if the estimate is too large."""
    tilt_deg: float | None
    """RMS. It needs both cameras' orientations."""
    path_tilt_deg: float
    """By which a fit of the positions alone would tip the z axis."""


@dataclass(frozen=True)
class World:
    """A stretch between two of the marks that `run` leaves in a trajectory."""

    start_s: float | None
    matched: int
    path_m: float
    scale: float
    rmse_m: float


@dataclass(frozen=True)
class Evaluation:
    """Each world is fitted alone. Errors are over all of them, and the scale is the longest's."""

    poses: int
    matched: int
    path_m: float
    """The truth's length, over the matched poses."""
    scale: float
    """Metres in one unit of the estimate."""
    absolute_m: Errors
    absolute_percent: float
    delta_poses: int
    relative_m: Errors | None
    relative_deg: Errors | None
    """Both need the orientations of the estimate and of the truth."""
    drift: Drift | None
    """Only for a truth that covers just the start and the end; infinite if either is untracked."""
    fit: Literal["sim3", "yaw"]
    """After which the absolute and relative errors are measured."""
    in_metres: InMetres
    worlds: list[World]
    """Those with enough pairs to fit."""


def evaluate(
    estimate: Trajectory,
    truth: Trajectory,
    max_diff_s: float = 0.01,
    delta_poses: int | None = None,
    *,
    metric: bool = False,
) -> Evaluation:
    """Relative errors compare poses `delta_poses` apart: by default, about a second."""
    ours, true = _matched(estimate, truth, round(max_diff_s * 1e9))
    parts = [_Part(ours.take(rows), true.take(rows), metric) for rows in _worlds(ours, true)]
    if not parts:
        raise InputError(
            f"no world in {estimate.path} has {FEWEST_PAIRS} poses that match the truth: "
            "evaluate a run that tracked for longer"
        )
    longest = max(parts, key=lambda part: (part.moves, part.path_m))
    for trajectory in (ours, true, longest.ours, longest.true):
        if not 0 < np.ptp(trajectory.positions, axis=0).max() < 1e12:
            raise InputError(
                f"{trajectory.path} stands still or is out of all range, so no scale can be "
                "fitted: evaluate a run that moves"
            )
    absolute = Errors.of(np.concatenate([part.misses(part.fit) for part in parts]))
    delta_poses = delta_poses or _poses_in_a_second(longest.ours)
    if delta_poses >= (most := max(len(part.ours.poses) for part in parts)):
        raise InputError(f"only {most} poses of one world match the truth: use a smaller --delta")
    relative_m, relative_deg = None, None
    if ours.has_orientation and true.has_orientation:
        misses = np.concatenate([part.relative_misses(delta_poses) for part in parts])
        relative_m = Errors.of(np.linalg.norm(misses[:, :3, 3], axis=1))
        relative_deg = Errors.of(_degrees(misses[:, :3, :3]))
    path_m = sum(part.path_m for part in parts)
    return Evaluation(
        len(estimate.poses),
        sum(len(part.ours.poses) for part in parts),
        path_m,
        longest.similarity.scale,
        absolute,
        100 * absolute.rmse / path_m,
        delta_poses,
        relative_m,
        relative_deg,
        _drift(estimate, truth, ours, true),
        "yaw" if metric else "sim3",
        _in_metres(parts, longest.similarity, ours, true),
        [part.world() for part in parts],
    )


class _Part:
    """The pairs of one world, and its fits."""

    def __init__(self, ours: Trajectory, true: Trajectory, metric: bool) -> None:
        self.ours, self.true, self._metric = ours, true, metric
        self.path_m = path_length(true.positions.clip(-1e100, 1e100))
        self.moves = bool(np.ptp(ours.positions, axis=0).any())

    @cached_property
    def similarity(self) -> Similarity:
        return fit_similarity(self.ours.positions, self.true.positions)

    @cached_property
    def yaw(self) -> Similarity:
        return fit_yaw(self.ours.positions, self.true.positions)

    @property
    def fit(self) -> Similarity:
        return self.yaw if self._metric else self.similarity

    def misses(self, fit: Similarity) -> NDArray[np.float64]:
        misses = fit.apply(self.ours.positions) - self.true.positions
        return np.asarray(np.linalg.norm(misses, axis=1))

    def relative_misses(self, delta: int) -> NDArray[np.float64]:
        our_steps, true_steps = (
            np.linalg.inv(each.poses[:-delta]) @ each.poses[delta:]
            for each in (self.ours, self.true)
        )
        our_steps[:, :3, 3] *= self.fit.scale
        return np.asarray(np.linalg.inv(true_steps) @ our_steps)

    def world(self) -> World:
        times_ns, rmse_m = self.ours.times_ns, rms_length(self.misses(self.fit)[:, None])
        start_s = None if times_ns is None else float(times_ns[0] / 1e9)
        return World(start_s, len(self.ours.poses), self.path_m, self.similarity.scale, rmse_m)


def _worlds(ours: Trajectory, true: Trajectory) -> list[NDArray[np.intp]]:
    """The rows of each. The truth may be another run, with worlds of its own."""
    numbers = np.zeros(len(ours.poses), np.intp)
    for each in (ours, true):
        numbers += 0 if each.world_numbers is None else each.world_numbers
    order = numbers.argsort(kind="stable")
    worlds = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
    return [rows for rows in worlds if len(rows) >= FEWEST_PAIRS]


def _in_metres(
    parts: list[_Part], similarity: Similarity, ours: Trajectory, true: Trajectory
) -> InMetres:
    are_cameras = ours.has_orientation and true.has_orientation and not true.is_of_body
    return InMetres(
        rms_length(np.concatenate([part.misses(part.yaw) for part in parts])[:, None]),
        100 * (1 / similarity.scale - 1) if similarity.scale else np.inf,
        tilt_deg(ours.poses, true.poses) if are_cameras else None,
        float(np.degrees(np.arccos(similarity.rotation[2, 2].clip(-1, 1)))),
    )


def _matched(
    estimate: Trajectory, truth: Trajectory, max_diff_ns: int
) -> tuple[Trajectory, Trajectory]:
    """Pair each pose of the shorter trajectory with the other's nearest in time."""
    if estimate.times_ns is None or truth.times_ns is None:
        if not FEWEST_PAIRS <= len(estimate.poses) == len(truth.poses):
            raise InputError(
                f"{estimate.path} has {len(estimate.poses)} poses and {truth.path} has "
                f"{len(truth.poses)}, with no times to pair them by: "
                "name KITTI's times.txt with --times"
            )
        return estimate, truth
    if len(estimate.poses) <= len(truth.poses):
        ours, true = _nearest(estimate.times_ns, truth.times_ns, max_diff_ns)
    else:
        true, ours = _nearest(truth.times_ns, estimate.times_ns, max_diff_ns)
    if len(ours) < FEWEST_PAIRS:
        raise InputError(
            f"only {len(ours)} times in {estimate.path} ({_span(estimate.times_ns)}) are within "
            f"{max_diff_ns / 1e9:g} s of one in {truth.path} ({_span(truth.times_ns)}): "
            "check that both are of one recording and one clock, or raise --max-diff"
        )
    return estimate.take(ours), truth.take(true)


def _nearest(
    few_ns: NDArray[np.int64], many_ns: NDArray[np.int64], max_diff_ns: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    after = np.searchsorted(many_ns, few_ns).clip(max=len(many_ns) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(few_ns - many_ns[before] <= many_ns[after] - few_ns, before, after)
    close = np.flatnonzero(np.abs(many_ns[nearest] - few_ns) <= max_diff_ns)
    return close, nearest[close]


def _span(times_ns: NDArray[np.int64]) -> str:
    return f"{times_ns[0] / 1e9:.3f} to {times_ns[-1] / 1e9:.3f} s"


def _poses_in_a_second(trajectory: Trajectory) -> int:
    times_ns = trajectory.times_ns
    rate = 10 if times_ns is None else 1e9 / max(1, float(np.median(np.diff(times_ns))))
    return max(1, min(round(rate), len(trajectory.poses) - 1))


def _degrees(rotations: NDArray[np.float64]) -> NDArray[np.float64]:
    """The angles of N x 3 x 3 rotations. Unlike arccos alone, this is accurate near zero."""
    sines = np.linalg.norm(rotations - rotations.transpose(0, 2, 1), axis=(1, 2)) / np.sqrt(8)
    cosines = (np.trace(rotations, axis1=1, axis2=2) - 1) / 2
    return np.asarray(np.degrees(np.arctan2(sines, cosines)))


def _drift(
    estimate: Trajectory, truth: Trajectory, ours: Trajectory, true: Trajectory
) -> Drift | None:
    if truth.times_ns is None or true.times_ns is None:
        return None
    gap = int(np.argmax(np.diff(truth.times_ns)))
    gap_start_ns, gap_end_ns = truth.times_ns[gap : gap + 2]
    has_segments = FEWEST_PAIRS <= gap + 1 <= len(truth.poses) - FEWEST_PAIRS
    if not has_segments or gap_end_ns - gap_start_ns < _DRIFT_GAP * np.ptp(truth.times_ns):
        return None
    fits: list[Similarity] = []
    for segment in (true.times_ns <= gap_start_ns, true.times_ns >= gap_end_ns):
        if segment.sum() >= FEWEST_PAIRS:
            fits.append(fit_similarity(ours.positions[segment], true.positions[segment]))
    if len(fits) < 2 or not all(fit.scale for fit in fits):
        return Drift(np.inf, np.inf, np.inf, np.inf)
    start, end = fits
    scale, rotation = end.scale / start.scale, end.rotation @ start.rotation.T
    return Drift(
        rms_length(start.apply(estimate.positions) - end.apply(estimate.positions)),
        float(np.linalg.norm(end.translation - scale * rotation @ start.translation)),
        float(_degrees(rotation[None])[0]),
        scale,
    )
