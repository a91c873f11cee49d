"""The calibration board: printing it, and finding its corners."""

import io
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from edge_dso.calibrate.fitting import Array
from edge_dso.errors import InputError
from edge_dso.extras import require
from edge_dso.files.atomic import write_atomically

_A4_PIXELS, _DPI, _MARGIN_PIXELS = (3508, 2480), 300, 200
_MARKER_SHARE = 0.7
_FEWEST_CORNERS = 12
_SEARCH_WIDTH = 1200


def opencv() -> Any:
    return require("cv2", "opencv")


@dataclass(frozen=True)
class View:
    """The corners found in one frame."""

    board_xyz: Array
    """In squares, with z zero."""
    image_xy: Array


@dataclass(frozen=True)
class Board:
    columns: int
    rows: int
    """Both count inner corners, where four squares meet."""
    charuco: bool = False

    def __str__(self) -> str:
        return f"{self.columns}x{self.rows} {'ChArUco board' if self.charuco else 'chessboard'}"

    def picture(self, square_pixels: int) -> Array:
        shape = self.rows + 1, self.columns + 1
        if self.charuco:
            board = self._charuco_board
            draw = board.generateImage if hasattr(board, "generateImage") else board.draw
            return np.asarray(draw((shape[1] * square_pixels, shape[0] * square_pixels)))
        squares = (255 * (np.indices(shape).sum(axis=0) % 2)).astype(np.uint8)
        return np.kron(squares, np.ones((square_pixels, square_pixels), np.uint8))

    def write(self, path: Path) -> None:
        """An A4 page, as PDF or PNG."""
        kind = path.suffix[1:].upper()
        if kind not in ("PDF", "PNG"):
            raise InputError(f"{path} is no format that a board is written in: use .pdf or .png")
        room = np.array(_A4_PIXELS) - 2 * _MARGIN_PIXELS
        picture = Image.fromarray(self.picture(int(min(room // (self.columns + 1, self.rows + 1)))))
        page = Image.new("L", _A4_PIXELS, 255)
        page.paste(
            picture, ((page.width - picture.width) // 2, (page.height - picture.height) // 2)
        )
        page.paste(self._caption(), (_MARGIN_PIXELS, page.height - 130))
        encoded = io.BytesIO()
        two_tone = page.convert("1", dither=Image.Dither.NONE)
        two_tone.save(encoded, kind, resolution=_DPI, dpi=(_DPI, _DPI))
        write_atomically(path, encoded.getvalue())

    def find(self, pixels: Array) -> View | None:
        # Large frames only slow the search, and the markers of small ones read better enlarged.
        scale = min(2 if self.charuco else 1, _SEARCH_WIDTH / max(pixels.shape))
        grey = _for_search(pixels, scale)
        corners, numbers = self._find_charuco(grey) if self.charuco else self._find_chessboard(grey)
        if corners is None or len(corners) < _FEWEST_CORNERS:
            return None
        row, column = np.divmod(np.ravel(numbers), self.columns)
        if np.linalg.eigvalsh(np.cov(column, row))[0] < 0.3:
            return None  # Corners along a line fix no pose.
        rough_xy = (corners.reshape(-1, 2) + 0.5) / scale - 0.5
        return View(np.stack([column, row, 0.0 * row], axis=1), self._refined(pixels, rough_xy))

    def _refined(self, pixels: Array, rough_xy: Array) -> Array:
        cv2 = opencv()
        spacing = np.sort(np.linalg.norm(rough_xy[:, None] - rough_xy, axis=2))[:, 1].min()
        # The window must take in neither the next corner nor a marker.
        reach = int(min(spacing * (0.15 if self.charuco else 0.4), max(pixels.shape) / 60))
        window = max(2, reach), max(2, reach)
        until = cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 40, 0.001
        inside = np.clip(rough_xy, 0, np.subtract(pixels.shape[::-1], 1)).astype(np.float32)
        exact = cv2.cornerSubPix(
            pixels.astype(np.float32), inside.reshape(-1, 1, 2), window, (-1, -1), until
        )
        return np.asarray(exact, np.float64).reshape(-1, 2)

    def _caption(self) -> Image.Image:
        flags = f"--board {self.columns}x{self.rows}" + " --charuco" * self.charuco
        # The bitmap font, which every Pillow has under one of these names.
        font = getattr(ImageFont, "load_default_imagefont", ImageFont.load_default)()
        caption = Image.new("L", (400, 12), 255)
        ImageDraw.Draw(caption).text((0, 0), f"edge-dso calibrate {flags}", fill=0, font=font)
        return caption.resize((1600, 48), Image.Resampling.NEAREST)

    def _find_chessboard(self, grey: Array) -> tuple[Array | None, Array]:
        cv2 = opencv()
        flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_FAST_CHECK
        found, corners = cv2.findChessboardCorners(grey, (self.columns, self.rows), flags=flags)
        return corners if found else None, np.arange(self.columns * self.rows)

    def _find_charuco(self, grey: Array) -> tuple[Array | None, Array]:
        aruco, board = opencv().aruco, self._charuco_board
        # Small markers often go unread, so one beside a corner is enough.
        if hasattr(aruco, "CharucoDetector"):
            settings = aruco.CharucoParameters()
            settings.minMarkers = 1
            corners, numbers, _, _ = aruco.CharucoDetector(board, settings).detectBoard(grey)
            return corners, numbers
        markers, marker_numbers, _ = aruco.detectMarkers(grey, board.dictionary)
        if not len(markers):
            return None, np.empty(0)
        _, corners, numbers = aruco.interpolateCornersCharuco(
            markers, marker_numbers, grey, board, minMarkers=1
        )
        return corners, numbers

    @cached_property
    def _charuco_board(self) -> Any:
        aruco = getattr(opencv(), "aruco", None)
        if aruco is None:
            raise InputError("this OpenCV has no aruco module: use 4.7 or later, or a chessboard")
        dictionary = aruco.getPredefinedDictionary(aruco.DICT_4X4_1000)
        squares = self.columns + 1, self.rows + 1
        if hasattr(aruco, "CharucoDetector"):
            return aruco.CharucoBoard(squares, 1, _MARKER_SHARE, dictionary)
        return aruco.CharucoBoard_create(*squares, 1, _MARKER_SHARE, dictionary)  # OpenCV 4.6


def _for_search(pixels: Array, scale: float) -> Array:
    """Eight bits, brightened: raw frames are dim, and 12-bit ones dimmer still."""
    cv2 = opencv()
    white = max(1.0, float(np.quantile(pixels[::4, ::4], 0.99)))
    grey = cv2.convertScaleAbs(pixels, alpha=255 / white)
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    return np.asarray(cv2.resize(grey, None, fx=scale, fy=scale, interpolation=method))
