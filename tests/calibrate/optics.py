"""Cameras whose truth is known, and the frames that they would take in each step."""

from functools import cache

import numpy as np

from edge_dso.calibrate.lens.board import opencv
from edge_dso.camera import Camera, Lens
from edge_dso.files.images import encode_png
from edge_dso.odometry.frame import Frame
from edge_dso.sources.simulator import NOMINAL_EXPOSURE_US, Simulator

WIDTH, HEIGHT = 200, 152
LEVELS = np.linspace(0, 1, 256)
SRGB = np.where(LEVELS < 0.04045, LEVELS / 12.92, ((LEVELS + 0.055) / 1.055) ** 2.4)


def fisheye(width=WIDTH):
    scale = width / WIDTH
    lens = Lens("equidistant", WIDTH, HEIGHT, 104, 104.5, 102, 73, (-0.02, 0.004, 0, 0))
    return lens.resized(width, round(HEIGHT * scale))


def shading(width=WIDTH, height=HEIGHT):
    """Off centre, a little oval, and with a shoulder where the barrel cuts in."""
    y, x = (
        np.mgrid[:height, :width] - np.array([0.46 * height, 0.54 * width])[:, None, None]
    ) / width
    radius = np.hypot(x, 1.04 * y)
    return np.cos(np.arctan(radius)) ** 4 / (1 + (radius / 0.8) ** 6)


@cache
def simulator():
    return Simulator(Camera(fisheye(), SRGB, shading()), noise=0.5)


def turned(yaw=0.0, pitch=0.0, roll=0.0, position=(0, 0, 0)):
    T_world_cam = np.eye(4)
    for (i, j), angle in (((2, 0), yaw), ((1, 2), pitch), ((0, 1), roll)):
        turn = np.eye(4)
        turn[[i, i, j, j], [i, j, i, j]] = (
            np.cos(angle),
            -np.sin(angle),
            np.sin(angle),
            np.cos(angle),
        )
        T_world_cam = T_world_cam @ turn
    T_world_cam[:3, 3] = position
    return T_world_cam


@cache
def still_scene():
    return simulator().radiance(turned()) * shading()


def expose(light, inverse_response=SRGB, noise=0.002, black=0, white=255, seed=0):
    """Pixels from `black` to `white`, of light that saturates at one."""
    light = light + noise * np.random.default_rng(seed).standard_normal(np.shape(light))
    levels = np.interp(light, inverse_response, np.linspace(black, white, len(inverse_response)))
    return levels.round().astype(np.uint8 if white < 256 else np.uint16)


def sweep(shortest=0.004, longest=5, count=20, light=lambda index: still_scene(), **camera):
    """Exposures are in multiples of the one at which the scene just saturates."""
    return [
        Frame(expose(light(i) * share, seed=i, **camera), i, share * NOMINAL_EXPOSURE_US)
        for i, share in enumerate(np.geomspace(shortest, longest, count))
    ]


def video(path, count, exposure_us=lambda index: NOMINAL_EXPOSURE_US):
    return [
        Frame(simulator().render(path(i), exposure_us(i)), i, exposure_us(i)) for i in range(count)
    ]


@cache
def walk():
    """Walking and looking about, while the exposure wanders."""
    return video(
        lambda i: turned(0.05 * i, 0.3 * np.sin(0.13 * i), position=(0.02 * i - 1, 0, 0)),
        80,
        lambda i: NOMINAL_EXPOSURE_US * (0.8 + 0.2 * np.sin(0.2 * i)),
    )


class BoardScene:
    """The printed board, held before a lens."""

    def __init__(self, lens, board):
        self._lens, self._board = lens, board
        self._page = np.pad(board.picture(24), 24, constant_values=255).astype(np.float32) / 255
        y, x = np.mgrid[: 2 * lens.height, : 2 * lens.width] / 2 - 0.25
        self._rays = np.nan_to_num(lens.unproject(np.stack([x, y], -1))).astype(np.float32)

    def light(self, number, tilt=0.5, reach=0.3, upright=False):
        """The board in its `number`th pose, on a spiral that goes out to `reach` of the image."""
        cv2, lens = opencv(), self._lens
        angle, out = 2.4 * number, reach * min(1, 0.3 + 0.35 * (number % 4))
        aim = np.array([lens.width, lens.height]) * (
            0.5 + out * np.clip(1.4 * np.array([np.cos(angle), np.sin(angle)]), -1, 1)
        )
        centre = lens.unproject(aim) * lens.fx / lens.width * (self._board.columns + 1) * 2.4
        facing = (
            (0, 0)
            if upright
            else (np.arctan2(centre[0], centre[2]), -np.arcsin(centre[1] / np.linalg.norm(centre)))
        )
        tilts = tilt * np.array([np.cos(1.7 * number), np.sin(1.7 * number)])
        R_cam_board = turned(*(facing + tilts), 0.1 * np.sin(number))[:3, :3]
        rays, eye = self._rays @ R_cam_board.astype(np.float32), -centre @ R_cam_board
        hits = eye[:2] - eye[2] * rays[..., :2] / np.maximum(rays[..., 2:], 1e-3)
        at = (24 * hits + np.array(self._page.shape[::-1]) / 2).astype(np.float32)
        fine = cv2.remap(self._page, at, None, cv2.INTER_LINEAR, borderValue=0.5)
        soft = cv2.resize(
            cv2.GaussianBlur(fine, (0, 0), 1),
            (lens.width, lens.height),
            interpolation=cv2.INTER_AREA,
        )
        return 0.05 + 0.8 * soft


def finish(step, frames):
    for frame in frames:
        step.add(frame)
    return step.finish()


def write_folder(folder, frames):
    (folder / "images").mkdir(parents=True)
    rows = []
    for index, frame in enumerate(frames):
        (folder / "images" / f"{index:05d}.png").write_bytes(encode_png(frame.pixels))
        rows.append(f"{index:05d} {index / 30:.6f} {(frame.exposure_us or 0) / 1000:.6f}\n")
    (folder / "times.txt").write_text("".join(rows))
    return folder


def relative_error(estimate, truth):
    """RMS, after one scale factor."""
    ratio = estimate / truth
    return ratio.std() / ratio.mean()
