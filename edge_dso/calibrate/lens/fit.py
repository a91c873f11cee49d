"""Fitting a lens model to views of the board, and testing it on other views."""

from dataclasses import dataclass, replace

import numpy as np

from edge_dso.calibrate.fitting import Array, least_squares
from edge_dso.calibrate.lens.board import View, opencv
from edge_dso.camera import Lens
from edge_dso.errors import InputError

_UNSEEN_PIXELS = 50.0
"""The error charged for a corner that the lens has no ray for."""
_POSE, _LENS = 6, 8
"""Counts of parameters. A pose is a rotation vector, then a position."""


@dataclass(frozen=True)
class Placement:
    """How the board stood in one view, as far as a lens can explain it."""

    misses: Array
    """Of each corner, in pixels."""
    tilt_deg: float


def fit_lens(model: str, views: list[View], size: tuple[int, int]) -> Lens | None:
    """A `radtan` or an `equidistant` lens, or None if the fit runs away."""
    try:
        lens = _fit_radtan(views, size) if model == "radtan" else _fit_equidistant(views, size)
    except (opencv().error, InputError, np.linalg.LinAlgError):
        return None
    return lens if 1 < lens.cx < size[0] and 1 < lens.cy < size[1] else None


def place_board(lens: Lens, view: View) -> Placement:
    pose = least_squares(lambda pose: _errors(lens, [view], pose), _rough_pose(lens, view), 5)
    facing = min(1, abs(opencv().Rodrigues(pose[:3])[0][2, 2]))
    misses = np.hypot(*_errors(lens, [view], pose).reshape(-1, 2).T)
    return Placement(misses, np.degrees(np.arccos(facing)))


def _fit_radtan(views: list[View], size: tuple[int, int]) -> Lens:
    cv2 = opencv()
    points = [view.board_xyz.astype(np.float32) for view in views]
    pixels = [view.image_xy.astype(np.float32) for view in views]
    flags = cv2.CALIB_FIX_K3  # DSO's camera.txt has no place for it.
    until = cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 50, 1e-9
    _, matrix, distortion, _, _ = cv2.calibrateCamera(
        points, pixels, size, None, None, flags=flags, criteria=until
    )
    (fx, _, cx), (_, fy, cy), _ = matrix.tolist()
    return Lens("radtan", *size, fx, fy, cx, cy, tuple(distortion.ravel()[:4]))


def _fit_equidistant(views: list[View], size: tuple[int, int]) -> Lens:
    """OpenCV's own fisheye fit diverges from a poor start, and takes minutes on forty views."""
    start, side = _rough_fisheye(views, size), max(size)
    owners = np.repeat(np.arange(len(views)), [view.image_xy.size for view in views])

    def lens_of(parameters: Array) -> Lens:
        fx, fy, cx, cy = (side * parameters[:4]).tolist()
        distortion = tuple(parameters[4:_LENS])
        return replace(start, fx=max(fx, 1), fy=max(fy, 1), cx=cx, cy=cy, distortion=distortion)

    def errors(parameters: Array) -> Array:
        return _errors(lens_of(parameters), views, parameters[_LENS:])

    intrinsics = np.array([start.fx, start.fy, start.cx, start.cy, 0, 0, 0, 0]) / side
    parameters = np.concatenate([intrinsics, *(_rough_pose(start, view) for view in views)])
    # A pose moves only its own view's corners, so one nudge serves all the poses.
    nudges = np.concatenate([np.arange(_LENS), _LENS + np.tile(np.arange(_POSE), len(views))])
    moves = np.repeat(np.arange(len(views)), _POSE)[:, None] == owners
    reach = np.vstack([np.ones((_LENS, len(owners)), bool), moves])
    return lens_of(least_squares(errors, parameters, sparsity=(nudges, reach)))


def _rough_fisheye(views: list[View], size: tuple[int, int]) -> Lens:
    """The ideal fisheye, from 210 down to 20 degrees across, that suits the views best."""
    some = views[:: 1 + len(views) // 4]

    def misfit(lens: Lens) -> float:
        poses = np.concatenate([_rough_pose(lens, view) for view in some])
        return float(np.abs(_errors(lens, some, poses)).mean())

    focals = max(size) / np.radians(np.geomspace(210, 20, 9))
    middle = size[0] / 2, size[1] / 2
    return min(
        (Lens("equidistant", *size, f, f, *middle, (0, 0, 0, 0)) for f in focals), key=misfit
    )


def _rough_pose(lens: Lens, view: View) -> Array:
    """Solved in a pinhole camera that faces the board, which may be beside a fisheye."""
    cv2, rays = opencv(), lens.unproject(view.image_xy)
    seen = np.isfinite(rays[:, 2])
    if seen.sum() < max(6, len(rays) / 2):
        return np.array([0, 0, 0, 0, 0, 20.0])
    forward = rays[seen].mean(axis=0)
    right = np.cross((0, 1, 0), forward)
    axes = np.stack([right, np.cross(forward, right), forward], axis=1)
    R_cam_pinhole = axes / np.linalg.norm(axes, axis=0)
    ahead = rays[seen] @ R_cam_pinhole
    on_plane = np.ascontiguousarray(ahead[:, :2] / np.maximum(ahead[:, 2:], 0.05))
    _, rotation, position = cv2.solvePnP(view.board_xyz[seen], on_plane, np.eye(3), None)
    rotation = cv2.Rodrigues(R_cam_pinhole @ cv2.Rodrigues(rotation)[0])[0]
    return np.append(rotation, R_cam_pinhole @ position)


def _errors(lens: Lens, views: list[View], poses: Array) -> Array:
    rodrigues = opencv().Rodrigues
    rays = [
        view.board_xyz @ rodrigues(pose[:3])[0].T + pose[3:]
        for view, pose in zip(views, poses.reshape(-1, _POSE), strict=True)
    ]
    errors = lens.project(np.concatenate(rays)) - np.concatenate([v.image_xy for v in views])
    return np.asarray(np.nan_to_num(errors.ravel(), nan=_UNSEEN_PIXELS))
