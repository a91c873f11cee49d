"""Rotations as matrices, vectors and quaternions. Most functions also take a stack of them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# From a vector to its cross-product matrix, flattened.
_CROSS = np.cross(np.eye(3), np.eye(3)[:, None]).reshape(3, 9)


def nearest_rotation(matrix: Floats) -> Floats:
    u, _, vt = np.linalg.svd(matrix)
    u[..., 2] *= np.sign(np.linalg.det(u @ vt))[..., None]
    rotation: Floats = u @ vt
    return rotation


def from_quaternion(xyzw: ArrayLike) -> Floats:
    unit = np.asarray(xyzw, np.float64)
    unit = unit / np.linalg.norm(unit, axis=-1, keepdims=True)
    cross = (unit[..., :3] @ _CROSS).reshape(*unit.shape[:-1], 3, 3)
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
    """Of one rotation, as x, y, z, w."""
    products, trace = np.empty((4, 4)), np.trace(rotation)  # four times those of each two parts
    products[:3, :3] = rotation + rotation.T + (1 - trace) * np.eye(3)
    products[3] = products[:, 3] = *(rotation - rotation.T)[[2, 0, 1], [1, 2, 0]], 1 + trace
    surest: Floats = products[products.diagonal().argmax()]
    return surest / np.linalg.norm(surest)
