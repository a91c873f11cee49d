"""Whether an accelerometer's axes point as the gyro's do, judged by the camera's path."""

from itertools import product

import numpy as np

from edge_dso.diagnosis.motion import Motion
from edge_dso.rotations import Floats

_SPAN_S = 0.3
_FEWEST_SECONDS = 3.0
_NOTABLE = 0.25  # m/s^2 RMS: more than a bias and the lever arm explain
_CLEARLY_BETTER = 3


def reversed_axes(motion: Motion, T_cam_imu: Floats, offset_s: float) -> str:
    """The names of the axes whose sign is clearly wrong; mostly none."""
    inside = (motion.pose_times + offset_s > motion.reading_times[0]) & (
        motion.pose_times + offset_s < motion.reading_times[-1]
    )
    if not inside.any():
        return ""
    names, counts = np.unique(motion.stretches[inside], return_counts=True)
    chosen = inside & (motion.stretches == names[counts.argmax()])
    times = motion.pose_times[chosen]
    if times[-1] - times[0] < _FEWEST_SECONDS or (np.diff(times) <= 0).any():
        return ""
    lag = max(1, round(_SPAN_S / np.median(np.diff(times))))
    rotations = motion.rotations[chosen]
    seen = _second_differences(times, motion.positions[chosen], lag)
    swung = _second_differences(times, rotations @ T_cam_imu[:3, 3], lag)
    felt = _felt(motion, times, rotations @ T_cam_imu[:3, :3], offset_s, lag)
    misfits = {
        signs: _misfit(seen, felt @ signs - swung) for signs in product((1.0, -1.0), repeat=3)
    }
    best, stated = min(misfits, key=misfits.__getitem__), misfits[1, 1, 1]
    if stated < max(_NOTABLE, _CLEARLY_BETTER * misfits[best]):
        return ""
    return "".join(axis for axis, sign in zip("xyz", best, strict=True) if sign < 0)


def _felt(motion: Motion, times: Floats, rotations: Floats, offset_s: float, lag: int) -> Floats:
    """Spans x 3 x 3: in each column, what one axis adds to the mean force in the camera's world."""
    at = motion.reading_times - offset_s
    turned = np.stack([np.interp(at, times, entry) for entry in rotations.reshape(-1, 9).T], -1)
    sums = turned * np.tile(motion.readings["accel"], 3)
    for _ in range(2):
        steps = (sums[1:] + sums[:-1]) / 2 * np.diff(at)[:, None]
        sums = np.vstack([np.zeros(9), steps.cumsum(axis=0)])
    paths = np.stack([np.interp(times, at, entry) for entry in sums.T], -1)
    return _second_differences(times, paths, lag).reshape(-1, 3, 3)


def _second_differences(times: Floats, values: Floats, lag: int) -> Floats:
    slopes = (values[lag:] - values[:-lag]) / (times[lag:] - times[:-lag])[:, None]
    return 2 * (slopes[lag:] - slopes[:-lag]) / (times[2 * lag :] - times[: -2 * lag])[:, None]


def _misfit(seen: Floats, felt: Floats) -> float:
    """RMS, for the best gravity and the best scale that is not negative."""
    seen, felt = seen - seen.mean(axis=0), felt - felt.mean(axis=0)
    scale = max(0.0, (seen * felt).sum() / ((seen**2).sum() + 1e-30))
    return float(np.sqrt(((felt - scale * seen) ** 2).sum(axis=1).mean()))
