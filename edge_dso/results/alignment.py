"""The similarity that best lays one trajectory over another (Umeyama's method)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class Similarity:
    """A Sim(3): scale, then rotate, then translate."""

    scale: float
    rotation: NDArray[np.float64]
    translation: NDArray[np.float64]

    def apply(self, points: ArrayLike) -> NDArray[np.float64]:
        return self.scale * np.asarray(points, np.float64) @ self.rotation.T + self.translation


def fit_similarity(estimate: ArrayLike, truth: ArrayLike) -> Similarity:
    """The least-squares similarity from N x 3 estimated positions to the true ones."""
    source, target = np.asarray(estimate, np.float64), np.asarray(truth, np.float64)
    source_mean, target_mean = source.mean(axis=0), target.mean(axis=0)
    source, target = source - source_mean, target - target_mean
    u, spread, vt = np.linalg.svd(target.T @ source)
    signs = np.array([1, 1, np.sign(np.linalg.det(u @ vt))])  # a mirror image is no fit
    rotation = u * signs @ vt
    variance = float(np.sum(source**2))
    scale = float(spread @ signs) / variance if variance else 0.0
    return Similarity(scale, rotation, target_mean - scale * rotation @ source_mean)


def fit_yaw(estimate: ArrayLike, truth: ArrayLike) -> Similarity:
    """Only a turn about z and a shift: all that an IMU leaves unknown."""
    source, target = np.asarray(estimate, np.float64), np.asarray(truth, np.float64)
    source_mean, target_mean = source.mean(axis=0), target.mean(axis=0)
    sums = (target - target_mean).T @ (source - source_mean)
    yaw = np.arctan2(sums[1, 0] - sums[0, 1], sums[0, 0] + sums[1, 1])
    rotation = np.array([[np.cos(yaw), -np.sin(yaw), 0], [np.sin(yaw), np.cos(yaw), 0], [0, 0, 1]])
    return Similarity(1.0, rotation, target_mean - rotation @ source_mean)


def tilt_deg(poses: NDArray[np.float64], true_poses: NDArray[np.float64]) -> float:
    """The RMS angle between the two worlds' z axes, as each of N cameras sees them."""
    chords = np.linalg.norm(poses[:, 2, :3] - true_poses[:, 2, :3], axis=1, keepdims=True)
    return rms_length(np.degrees(2 * np.arcsin(np.minimum(chords / 2, 1))))


def aligned_rmse(estimate: ArrayLike, truth: ArrayLike) -> float:
    """The RMS distance that is left after the fit, in the truth's unit."""
    return rms_length(fit_similarity(estimate, truth).apply(estimate) - np.asarray(truth))


def rms_length(vectors: NDArray[np.float64]) -> float:
    return float(np.sqrt(np.mean(np.sum(vectors**2, axis=-1))))


def path_length(positions: ArrayLike) -> float:
    return float(np.linalg.norm(np.diff(positions, axis=0), axis=1).sum())
