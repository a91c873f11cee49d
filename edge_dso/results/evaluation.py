"""A trajectory's errors against the ground truth, after a fit of Sim(3), or of yaw and shift."""

from dataclasses import dataclass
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
class Evaluation:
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
    for trajectory in (ours, true):
        if not 0 < np.ptp(trajectory.positions, axis=0).max() < 1e12:
            raise InputError(
                f"{trajectory.path} stands still or is out of all range, so no scale can be "
                "fitted: evaluate a run that moves"
            )
    similarity = fit_similarity(ours.positions, true.positions)
    fit = fit_yaw(ours.positions, true.positions) if metric else similarity
    has_orientations = ours.has_orientation and true.has_orientation
    absolute = Errors.of(np.linalg.norm(fit.apply(ours.positions) - true.positions, axis=1))
    delta_poses = delta_poses or _poses_in_a_second(ours)
    if delta_poses >= len(ours.poses):
        raise InputError(f"only {len(ours.poses)} poses match the truth: use a smaller --delta")
    path_m = path_length(true.positions)
    relative = _relative_errors(ours, true, fit.scale, delta_poses)
    return Evaluation(
        len(estimate.poses),
        len(ours.poses),
        path_m,
        similarity.scale,
        absolute,
        100 * absolute.rmse / path_m,
        delta_poses,
        relative[0] if has_orientations else None,
        relative[1] if has_orientations else None,
        _drift(estimate, truth, ours, true),
        "yaw" if metric else "sim3",
        _in_metres(ours, true, similarity),
    )


def _in_metres(ours: Trajectory, true: Trajectory, similarity: Similarity) -> InMetres:
    misses = fit_yaw(ours.positions, true.positions).apply(ours.positions) - true.positions
    are_cameras = ours.has_orientation and true.has_orientation and not true.is_of_body
    return InMetres(
        rms_length(misses),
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


def _relative_errors(
    ours: Trajectory, true: Trajectory, scale: float, delta: int
) -> tuple[Errors, Errors]:
    our_steps, true_steps = (
        np.linalg.inv(t.poses[:-delta]) @ t.poses[delta:] for t in (ours, true)
    )
    our_steps[:, :3, 3] *= scale
    misses = np.linalg.inv(true_steps) @ our_steps
    return Errors.of(np.linalg.norm(misses[:, :3, 3], axis=1)), Errors.of(
        _degrees(misses[:, :3, :3])
    )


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
