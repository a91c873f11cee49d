"""Why an IMU does not fit its camera.

A fault is named only if it explains the motion well, and far better than the stated mounting does.
A camera that tracks badly fits no explanation, so it cannot get a good IMU refused.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge_dso.diagnosis.accelerometer_signs import reversed_axes
from edge_dso.diagnosis.hand_eye import Fit, Turns, any_mirror, any_rotation
from edge_dso.diagnosis.motion import Motion
from edge_dso.imu.imu import LONGEST_OFFSET_S, Imu
from edge_dso.imu.plausibility import IN_DEGREES
from edge_dso.rotations import Floats, angle_of, nearest_rotation

MIRRORED = (
    "the IMU's axes are mirrored (left-handed): one has the wrong sign, or two are exchanged. "
    "Correct the readings"
)

# Just beyond what the estimator refines by itself.
_NEAR_S = 0.045
_NEAR = math.radians(12)

_FAR_S = 3.0
FEWEST_SECONDS = 2.0
_SLOWEST_RATE = math.radians(1.5)
_GOOD_MISFIT, _NOISE_MISFIT = 0.25, 0.02
_ONE_AXIS_MISFIT = 0.08  # since turns about one axis are easy to fit
_CLEARLY_BETTER = 2.5
_LARGEST_RATIO = 1.6  # a wrong range setting is a factor of two
_PULL = 0.01  # towards the stated rotation, which settles what the turns leave open


@dataclass(frozen=True)
class Fault:
    words: str
    in_mounting: bool = False
    """Else it is in the readings."""
    is_complete: bool = True
    """Else the fault is certain, but more motion would say more about it."""


def diagnose(motion: Motion, imu: Imu, *, doubt_accelerometer: bool) -> Fault | None:
    turns, stated, offset_s = Turns(motion), imu.T_cam_imu[:3, :3], imu.time_offset_s

    def near_stated(sums: Floats) -> Floats:
        pulled = nearest_rotation(
            sums + _PULL * stated * np.linalg.norm(sums, axis=(1, 2))[:, None, None]
        )
        return np.where((angle_of(pulled @ stated.T) < _NEAR)[:, None, None], pulled, stated)

    if (given := turns.fit(near_stated, offset_s, _NEAR_S)) is None:
        return None
    # The simplest explanation comes first.
    solvers = [(near_stated, _FAR_S), (any_rotation, _NEAR_S), (any_mirror, _NEAR_S)]
    solvers += [(any_rotation, LONGEST_OFFSET_S), (any_mirror, LONGEST_OFFSET_S)]
    others = [turns.fit(solver, offset_s, reach_s) for solver, reach_s in solvers]
    fits = [fit for fit in (given, *others) if fit and is_telling(fit)]
    if not fits:
        return None
    enough = _CLEARLY_BETTER * max(_NOISE_MISFIT, min(fit.misfit for fit in fits))
    if given.misfit <= enough:
        if not is_telling(given):
            return None
        if words := ratio_fault(given):
            return Fault(words)
        axes = doubt_accelerometer and reversed_axes(motion, imu.T_cam_imu, given.offset_s)
        return Fault(reversed_accelerometer(axes)) if axes else None
    better = [fit for fit in fits if fit.misfit <= min(enough, given.misfit / _CLEARLY_BETTER)]
    explanations = [fit for fit in better if _is_convincing(fit, stated)]
    return _explained(explanations, imu) if explanations else None


def is_telling(fit: Fit) -> bool:
    is_long = fit.seconds >= FEWEST_SECONDS
    return bool(is_long and fit.rates[0] > _SLOWEST_RATE and fit.misfit < _GOOD_MISFIT)


def ratio_fault(fit: Fit) -> str | None:
    if 1 / _LARGEST_RATIO < fit.ratio < _LARGEST_RATIO:
        return None
    if 0.8 < math.radians(fit.ratio) < 1.25:
        return IN_DEGREES
    return f"the gyro reads {fit.ratio:.3g} times the camera's rate of turn: convert it to rad/s"


def _is_convincing(fit: Fit, stated: Floats) -> bool:
    """Over flat ground, a poor lens calibration can spoil the turns about the lesser axes."""
    if fit.has_two_axes or np.linalg.det(fit.rotation) < 0:
        return fit.has_two_axes
    as_stated = stated @ fit.rotation.T @ fit.main_axis
    is_near = angle_of(fit.rotation @ stated.T) < _NEAR
    is_askew = as_stated @ fit.main_axis < math.cos(2 * _NEAR)
    return bool(is_near or (is_askew and fit.misfit < _ONE_AXIS_MISFIT))


def _explained(fits: list[Fit], imu: Imu) -> Fault | None:
    """By the first of `fits`, which all explain the motion about equally well."""
    fit, stated = fits[0], imu.T_cam_imu[:3, :3]
    is_late = abs(fit.offset_s - imu.time_offset_s) > _NEAR_S
    of_gyro, of_clock = ratio_fault(fit), _late(fit) if is_late else None
    of_mounting = None
    if np.linalg.det(fit.rotation) < 0:
        of_gyro = _joined(_mirrored(fit.rotation, stated), of_gyro)
    elif angle_of(fit.rotation @ stated.T) > _NEAR:
        of_mounting = _turned(fit, stated)
        mirrors = (other.rotation for other in fits if np.linalg.det(other.rotation) < 0)
        # Turns about two axes cannot tell a mirror from a rotation.
        if fit.has_two_axes and (
            axis := next(filter(None, (_flipped(m, stated) for m in mirrors)), "")
        ):
            of_mounting += (
                f". If the mounting is right after all, the IMU's {axis} axis is mirrored"
            )
    words = _joined(of_mounting, of_gyro, of_clock)
    is_complete = fit.has_two_axes or not of_mounting
    return Fault(words, bool(of_mounting) or not of_gyro, is_complete) if words else None


def _joined(*sentences: str | None) -> str:
    return ". Also, ".join(filter(None, sentences))


def _late(fit: Fit) -> str:
    side = "ahead of" if fit.offset_s > 0 else "behind"
    remedy = f"set `timeshift_cam_imu: {fit.offset_s:.3f}`"
    if abs(fit.offset_s) > LONGEST_OFFSET_S:
        remedy = f"add {-fit.offset_s:.3f} s to the readings' times"
    return f"the IMU's clock is {abs(fit.offset_s):.3f} s {side} the camera's: {remedy}"


def _turned(fit: Fit, stated: Floats) -> str:
    if not fit.has_two_axes:
        return (
            "the mounting is wrong, since the camera and the gyro turn about different axes: "
            "measure it with `edge-dso calibrate mounting`"
        )
    rows = ", ".join(str((row.round(3) + 0.0).tolist()) for row in fit.rotation)
    found = f"By the gyro, the rotation of T_cam_imu is [{rows}]"
    if angle_of(fit.rotation @ stated) < _NEAR:
        return (
            f"the mounting is inverted: it leads from the camera to the IMU. {found}: "
            "exchange the names T_cam_imu and T_imu_cam, or invert the matrix"
        )
    degrees = math.degrees(angle_of(fit.rotation @ stated.T))
    what = "the identity, which is " if angle_of(stated) < 1e-3 else ""
    return (
        f"the mounting is {what}{degrees:.0f} degrees off. {found}: "
        "write that, or measure it with `edge-dso calibrate mounting`"
    )


def _mirrored(mirror: Floats, stated: Floats) -> str:
    if axis := _flipped(mirror, stated):
        return f"the IMU's {axis} axis is mirrored: change the sign of the readings along it"
    if angle_of(-mirror @ stated.T) < _NEAR:
        return "the gyro's axes are mirrored: change the sign of all three"
    return MIRRORED


def _flipped(mirror: Floats, stated: Floats) -> str:
    """The one axis whose sign would make `mirror` the stated rotation, if there is one."""
    angles = angle_of(mirror * (1 - 2 * np.eye(3))[:, None] @ stated.T)
    return "xyz"[angles.argmin()] if angles.min() < _NEAR else ""


def reversed_accelerometer(axes: str) -> str:
    if len(axes) == 3:
        return (
            "the accelerometer's axes are mirrored: change the sign of all three, so that at "
            "rest it reads 9.81 upwards"
        )
    return (
        f"the accelerometer is mirrored along {' and '.join(axes)}, and the gyro is not: "
        "change the sign of its readings there"
    )
