"""The mounting's rotation and time offset, refined by least squares, and how sure they are."""

import math
from dataclasses import dataclass

import numpy as np

from edge_dso.calibrate.step import Refusal
from edge_dso.diagnosis.faults import FEWEST_SECONDS, MIRRORED, is_telling, ratio_fault
from edge_dso.diagnosis.hand_eye import Fit, Turns, any_mirror, any_rotation
from edge_dso.errors import InputError
from edge_dso.imu.imu import LONGEST_OFFSET_S
from edge_dso.rotations import Floats, from_vector

TURN_MORE = "turn it briskly back and forth about each of its three axes, by 30 degrees or so"

_ITERATIONS = 6
_PARTS = 8
_NUDGE_S = 0.002
_MIRROR_IS_BETTER = 1.5
_PRIOR = 1e-6  # keeps what the motion leaves open from making the equations singular


class Unusable(Refusal):
    """The readings are at fault, so more motion would not help."""

    def __init__(self, words: str) -> None:
        InputError.__init__(self, words)


@dataclass(frozen=True, eq=False)
class Mounting:
    rotation: Floats
    offset_s: float
    rotation_deviation_deg: float
    offset_deviation_s: float
    times: Floats
    camera_rates: Floats
    residuals: Floats
    """N x 3 rad/s, on the camera's axes."""


def fit_mounting(turns: Turns, *, ignores_travel: bool) -> Mounting:
    """`ignores_travel` says that the camera's turns were measured as if it had stayed in place."""
    first = _first_fit(turns)
    rotation, offset_s, bias, gains = first.rotation, first.offset_s, np.zeros(3), np.zeros(4)
    kept = turns.covered(offset_s - 5 * _NUDGE_S) & turns.covered(offset_s + 5 * _NUDGE_S)
    camera = turns.camera[kept]
    for _ in range(_ITERATIONS):
        before, rates, after = (
            turns.exact_gyro(offset_s + side * _NUDGE_S, bias)[kept] @ rotation.T
            for side in (-1, 0, 1)
        )
        by_gains = _by_gains(rates, ignores_travel)
        residuals = camera - rates - by_gains @ gains
        by_offset = (after - before)[..., None] / (2 * _NUDGE_S)
        by_bias = np.broadcast_to(-rotation, (len(rates), 3, 3))
        design = np.concatenate(
            [np.cross(rates[:, None], np.eye(3)), by_offset, by_bias, by_gains], 2
        )
        normals, gradients = _normal_equations(design, residuals)
        step = _solved(normals.sum(axis=0), gradients.sum(axis=0))
        rotation = from_vector(step[:3]) @ rotation
        offset_s, bias, gains = offset_s + step[3], bias + step[4:7], gains + step[7:]
    deviations = _jackknife(normals, gradients)
    return Mounting(
        rotation,
        float(offset_s),
        math.degrees(np.linalg.norm(deviations[:3])),
        float(deviations[3]),
        turns.starts[kept],
        camera,
        residuals,
    )


def _first_fit(turns: Turns) -> Fit:
    reach_s = LONGEST_OFFSET_S - 0.05
    fit, mirrored = (turns.fit(solver, 0, reach_s) for solver in (any_rotation, any_mirror))
    if fit is None or mirrored is None or fit.seconds < FEWEST_SECONDS:
        raise Refusal(
            f"under {FEWEST_SECONDS:g} s of frames were tracked and have readings of the IMU",
            f"face a well-lit scene with detail, and for longer {TURN_MORE}",
        )
    is_mirrored = is_telling(mirrored) and _MIRROR_IS_BETTER * mirrored.misfit < fit.misfit
    if is_mirrored and fit.misfit > 0.05:
        raise Unusable(MIRRORED)
    if not is_telling(fit):
        if turns.camera.std(axis=0).max() < math.radians(5):
            raise Refusal("the camera turned too little", TURN_MORE)
        raise Refusal(
            "the gyro's turns are not the camera's at any offset within a second",
            "check that both are fixed to one frame and stamped by one clock, and the lens "
            "calibration",
        )
    if words := ratio_fault(fit):
        raise Unusable(words)
    if not fit.has_two_axes:
        raise Refusal("the camera turned about one axis only", TURN_MORE)
    return fit


def _by_gains(rates: Floats, ignores_travel: bool) -> Floats:
    """N x 3 x 4: what the gyro's error of scale, and a pivot away from the lens, add to a turn.

    A camera that swings about a pivot sees the scene shift, which passes for more pitch and yaw.
    """
    columns = np.zeros((len(rates), 3, 4))
    columns[:, :, 0] = rates
    if ignores_travel:
        columns[:, :2, 1] = rates[:, :2]
        columns[:, 0, 2] = columns[:, 1, 3] = rates[:, 2]
    return columns


def _normal_equations(design: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """For each part of the motion in turn, with outliers weighted down."""
    errors = np.linalg.norm(residuals, axis=1)
    weighted = design / (1 + (errors / (3 * np.median(errors) + 1e-12)) ** 2)[:, None, None]
    parts = np.array_split(np.arange(len(design)), _PARTS)
    normals = [np.einsum("nij,nik->jk", weighted[part], design[part]) for part in parts]
    gradients = [np.einsum("nij,ni->j", weighted[part], residuals[part]) for part in parts]
    return np.array(normals), np.array(gradients)


def _solved(normal: Floats, gradient: Floats) -> Floats:
    return np.asarray(np.linalg.solve(normal + _PRIOR * np.eye(len(normal)), gradient), float)


def _jackknife(normals: Floats, gradients: Floats) -> Floats:
    """Standard deviations, from how the result moves when each part is left out."""
    without = zip(normals.sum(axis=0) - normals, gradients.sum(axis=0) - gradients, strict=True)
    return np.asarray(np.std([_solved(*each) for each in without], axis=0) * math.sqrt(_PARTS - 1))
