"""Rotations as matrices, vectors and quaternions. Most functions also take a stack of them."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# From a vector to its cross-product matrix, flattened.
_CROSS = np.cross(np.eye(3), np.eye(3)[:, None]).reshape(3, 9)


def cross_matrix(vector: Floats) -> Floats:
    """Times another vector, this gives their cross product."""
    return (vector @ _CROSS).reshape(*vector.shape[:-1], 3, 3)


def about_z(angle: float) -> Floats:
    cosine, sine = math.cos(angle), math.sin(angle)
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])


def nearest_rotation(matrix: Floats) -> Floats:
    u, _, vt = np.linalg.svd(matrix)
    u[..., 2] *= np.sign(np.linalg.det(u @ vt))[..., None]
    rotation: Floats = u @ vt
    return rotation


def from_quaternion(xyzw: ArrayLike) -> Floats:
    unit = np.asarray(xyzw, np.float64)
    unit = unit / np.linalg.norm(unit, axis=-1, keepdims=True)
    cross = cross_matrix(unit[..., :3])
    rotation: Floats = np.eye(3) + 2 * (unit[..., 3, None, None] * cross + cross @ cross)
    return rotation


def from_vector(vector: ArrayLike) -> Floats:
    """The turn about `vector`, by its length in radians."""
    half = np.asarray(vector, np.float64) / 2
    angle = np.linalg.norm(half, axis=-1, keepdims=True)
    return from_quaternion(np.concatenate([half * np.sinc(angle / np.pi), np.cos(angle)], axis=-1))


def to_vector(rotation: Floats) -> Floats:
    """The inverse of `from_vector`, for less than half a turn."""
    sines = (rotation - rotation.swapaxes(-1, -2))[..., [2, 0, 1], [1, 2, 0]] / 2
    vector: Floats = sines / np.sinc(angle_of(rotation) / np.pi)[..., None]
    return vector


def angle_of(rotation: Floats) -> Floats:
    sine = np.linalg.norm(rotation - rotation.swapaxes(-1, -2), axis=(-2, -1)) / np.sqrt(8)
    angle: Floats = np.arctan2(sine, (np.trace(rotation, axis1=-2, axis2=-1) - 1) / 2)
    return angle


def inverted(transform: Floats) -> Floats:
    return np.asarray(np.linalg.inv(transform), np.float64)


def to_quaternion(rotation: Floats) -> Floats:
    """Of one rotation, as x, y, z, w, with w not negative."""
    (a, b, c), (d, e, f), (g, h, i) = rotation.tolist()
    rows = (  # of the quaternion's outer product, of which the largest is the most exact
        (1 + a - e - i, b + d, c + g, h - f),
        (b + d, 1 - a + e - i, f + h, c - g),
        (c + g, f + h, 1 - a - e + i, d - b),
        (h - f, c - g, d - b, 1 + a + e + i),
    )
    row = rows[max(range(4), key=lambda index: rows[index][index])]
    return np.asarray(np.divide(row, math.copysign(math.hypot(*row), row[3])), np.float64)
