"""Why an IMU does not fit its camera.

A fault is named only if it explains the motion well, and far better than the stated mounting does.
A camera that tracks badly fits no explanation, so it cannot get a good IMU refused.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge_dso.diagnosis.accelerometer_signs import reversed_axes
from edge_dso.diagnosis.clocks import FAR_S, late
from edge_dso.diagnosis.hand_eye import Fit, Turns, any_mirror, any_rotation, near_rotation
from edge_dso.diagnosis.motion import Motion
from edge_dso.imu.imu import LONGEST_OFFSET_S, Imu
from edge_dso.imu.plausibility import stuck
from edge_dso.imu.readings import GRAVITY
from edge_dso.imu.wrong_units import GYRO_READS, gyro_in, off_by_a_factor, steady_force
from edge_dso.rotations import Floats, angle_of

MIRRORED = (
    "the IMU's axes are mirrored (left-handed): one has the wrong sign, or two are exchanged. "
    "Correct the readings"
)

# Just beyond what the estimator refines by itself.
_NEAR_S = 0.045
NEAR = math.radians(12)
_FOUND_S = 0.31  # as far as it searches for an offset

FEWEST_SECONDS = 2.0
_SLOWEST_RATE = math.radians(1.5)
_GOOD_MISFIT, _NOISE_MISFIT = 0.25, 0.02
_ONE_AXIS_MISFIT = 0.08  # since turns about one axis are easy to fit
_CLEARLY_BETTER = 2.5
_LARGEST_RATIO = 1.6  # a wrong range setting is a factor of two
_NOTABLE_GAIN = 0.1
_UNIT_ERROR = 0.12
_TURNING = math.radians(5)  # a second


@dataclass(frozen=True)
class Fault:
    words: str
    in_mounting: bool = False
    """Else it is in the readings."""
    is_complete: bool = True
    """Else the fault is certain, but more motion would say more about it."""
    is_fatal: bool = True
    """Else metres may come in spite of it, or have come before it."""
    offset_s: float | None = None
    """The right time offset, if the stated one is all that is wrong."""


def diagnose(motion: Motion, imu: Imu, *, doubt_accelerometer: bool) -> Fault | None:
    turns, stated, offset_s = Turns(motion), imu.T_cam_imu[:3, :3], imu.time_offset_s
    if words := _stuck_gyro(motion, turns, stated):
        return Fault(words, is_fatal=False)
    near_stated = near_rotation(stated, NEAR)
    if (given := turns.fit(near_stated, offset_s, _NEAR_S)) is None:
        return None
    # The simplest explanation comes first.
    solvers = [(near_stated, FAR_S), (any_rotation, _NEAR_S), (any_mirror, _NEAR_S)]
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
        if axes:
            return Fault(reversed_accelerometer(axes))
        words = _gain_fault(given, motion) if doubt_accelerometer else None
        return Fault(words, is_fatal=False) if words else None
    better = [fit for fit in fits if fit.misfit <= min(enough, given.misfit / _CLEARLY_BETTER)]
    explanations = [fit for fit in better if _is_convincing(fit, stated)]
    return _explained(explanations, imu) if explanations else None


def is_telling(fit: Fit) -> bool:
    is_long = fit.seconds >= FEWEST_SECONDS
    return bool(is_long and fit.rates[0] > _SLOWEST_RATE and fit.misfit < _GOOD_MISFIT)


def ratio_fault(fit: Fit) -> str | None:
    if 1 / _LARGEST_RATIO < fit.ratio < _LARGEST_RATIO:
        return None
    for unit, reads in GYRO_READS.items():
        if abs(math.log(fit.ratio / reads)) < _UNIT_ERROR:
            return gyro_in(unit)
    return _times_the_turn(fit.ratio)


def _gain_fault(fit: Fit, motion: Motion) -> str | None:
    """Too small to refuse an IMU for, but the likeliest cause where the mounting is sound."""
    if abs(math.log(fit.ratio)) > _NOTABLE_GAIN:
        return _times_the_turn(fit.ratio)
    force = steady_force(motion.readings)
    return (
        off_by_a_factor(force) if force and abs(math.log(force / GRAVITY)) > _NOTABLE_GAIN else None
    )


def _times_the_turn(ratio: float) -> str:
    return (
        f"the gyro reads {ratio:.3g} times the camera's rate of turn: convert it to rad/s, by a "
        f"factor of about {1 / ratio:.3g}"
    )


def _stuck_gyro(motion: Motion, turns: Turns, stated: Floats) -> str | None:
    """Over the last seconds, about an axis that the camera turns about."""
    since_s = min(motion.pose_times[-1], motion.reading_times[-1]) - FEWEST_SECONDS
    rates = turns.between(since_s, since_s + FEWEST_SECONDS).camera @ stated
    gyro = motion.readings["gyro"][motion.reading_times >= since_s]
    if since_s < motion.reading_times[0] or len(rates) * turns.frame_s < FEWEST_SECONDS / 2:
        return None
    return stuck("gyro", gyro, rates.std(axis=0) > _TURNING) if len(gyro) > len(rates) / 2 else None


def _is_convincing(fit: Fit, stated: Floats) -> bool:
    """Over flat ground, a poor lens calibration can spoil the turns about the lesser axes."""
    if fit.has_two_axes or np.linalg.det(fit.rotation) < 0:
        return fit.has_two_axes
    as_stated = stated @ fit.rotation.T @ fit.main_axis
    is_near = angle_of(fit.rotation @ stated.T) < NEAR
    is_askew = as_stated @ fit.main_axis < math.cos(2 * NEAR)
    return bool(is_near or (is_askew and fit.misfit < _ONE_AXIS_MISFIT))


def _explained(fits: list[Fit], imu: Imu) -> Fault | None:
    """By the first of `fits`, which all explain the motion about equally well."""
    fit, stated = fits[0], imu.T_cam_imu[:3, :3]
    is_late = abs(fit.offset_s - imu.time_offset_s) > _NEAR_S
    of_gyro, of_clock = ratio_fault(fit), late(fit.offset_s) if is_late else None
    of_mounting = None
    if np.linalg.det(fit.rotation) < 0:
        of_gyro = _joined(_mirrored(fit.rotation, stated), of_gyro)
    elif angle_of(fit.rotation @ stated.T) > NEAR:
        of_mounting = _turned(fit, stated)
        mirrors = (other.rotation for other in fits if np.linalg.det(other.rotation) < 0)
        # Turns about two axes cannot tell a mirror from a rotation.
        if fit.has_two_axes and (
            axis := next(filter(None, (_flipped(m, stated) for m in mirrors)), "")
        ):
            of_mounting += (
                f". If the mounting is right after all, the IMU's {axis} axis is mirrored"
            )
    if of_clock and not of_mounting and not of_gyro:  # the rest may show that it does not stay
        is_fatal = abs(fit.offset_s - imu.time_offset_s) > _FOUND_S
        return Fault(of_clock, True, False, is_fatal, fit.offset_s)
    words = _joined(of_mounting, of_gyro, of_clock)
    is_complete = fit.has_two_axes or not of_mounting
    return Fault(words, bool(of_mounting) or not of_gyro, is_complete) if words else None


def _joined(*sentences: str | None) -> str:
    return ". Also, ".join(filter(None, sentences))


def _turned(fit: Fit, stated: Floats) -> str:
    if not fit.has_two_axes:
        return (
            "the mounting is wrong, since the camera and the gyro turn about different axes: "
            "measure it with `edge-dso calibrate mounting`"
        )
    rows = ", ".join(str((row.round(3) + 0.0).tolist()) for row in fit.rotation)
    found = f"By the gyro, the rotation of T_cam_imu is [{rows}]"
    if angle_of(fit.rotation @ stated) < NEAR:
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
    if angle_of(-mirror @ stated.T) < NEAR:
        return "the gyro's axes are mirrored: change the sign of all three"
    return MIRRORED


def _flipped(mirror: Floats, stated: Floats) -> str:
    """The one axis whose sign would make `mirror` the stated rotation, if there is one."""
    angles = angle_of(mirror * (1 - 2 * np.eye(3))[:, None] @ stated.T)
    return "xyz"[angles.argmin()] if angles.min() < NEAR else ""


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
