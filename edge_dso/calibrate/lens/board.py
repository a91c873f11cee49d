"""The calibration board: printing it, and finding its corners."""

import io
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from edge_dso.calibrate.fitting import Array
from edge_dso.calibrate.lens.markers import MarkerSearch, grid_of
from edge_dso.errors import InputError
from edge_dso.extras import require
from edge_dso.files.atomic import write_atomically

_A4_PIXELS, _DPI, _MARGIN_PIXELS = (3508, 2480), 300, 200
_DICTIONARY, _MARKER_SHARE = "4X4_1000", 0.7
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


class _Corners(NamedTuple):
    places: Array
    """Columns and rows on the board."""
    image_xy: Array
    clearance: float
    """In squares: the window of refinement must take in neither the next corner nor a marker."""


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

    def find(self, pixels: Array, search: MarkerSearch | None = None) -> View | None:
        """One `search` for many frames remembers a ChArUco board's dictionary."""
        # Large frames only slow the search, and the markers of small ones read better enlarged.
        scale = min(2 if self.charuco else 1, _SEARCH_WIDTH / max(pixels.shape))
        grey = _for_search(pixels, scale)
        if self.charuco:
            found = self._find_charuco(grey, search or MarkerSearch())
        else:
            found = self._find_chessboard(grey)
        if found is None or len(found.places) < _FEWEST_CORNERS:
            return None
        if np.linalg.eigvalsh(np.cov(*found.places.T))[0] < 0.3:
            return None  # Corners along a line fix no pose.
        rough_xy = (found.image_xy.reshape(-1, 2) + 0.5) / scale - 0.5
        board_xyz = np.pad(found.places.astype(np.float64), ((0, 0), (0, 1)))
        return View(board_xyz, self._refined(pixels, rough_xy, found.clearance))

    def _refined(self, pixels: Array, rough_xy: Array, clearance: float) -> Array:
        cv2 = opencv()
        spacing = np.sort(np.linalg.norm(rough_xy[:, None] - rough_xy, axis=2))[:, 1].min()
        reach = int(min(spacing * clearance, max(pixels.shape) / 60))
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

    def _find_chessboard(self, grey: Array) -> _Corners | None:
        cv2 = opencv()
        flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_FAST_CHECK
        found, corners = cv2.findChessboardCorners(grey, (self.columns, self.rows), flags=flags)
        numbers = np.arange(self.columns * self.rows)
        return _Corners(self._places(numbers), corners, 0.4) if found else None

    def _find_charuco(self, grey: Array, search: MarkerSearch) -> _Corners | None:
        """Our own board is known by its numbers, so it may also be seen in pieces."""
        corners, numbers, markers, marker_numbers = self._detect_own_charuco(grey)
        enough = corners is not None and len(corners) >= _FEWEST_CORNERS
        if enough and self._is_own_layout(markers, np.ravel(marker_numbers)):
            search.settle_on(_DICTIONARY)
            return _Corners(self._places(np.ravel(numbers)), corners, 0.15)
        if (grid := search.find(opencv().aruco, grey)) is None:
            return None
        return _Corners(grid.corners, grid.image_xy, min(0.15, (1 - grid.marker_share) / 2))

    def _detect_own_charuco(self, grey: Array) -> tuple[Any, Any, Any, Any]:
        board = self._charuco_board
        aruco = opencv().aruco
        # Small markers often go unread, so one beside a corner is enough.
        if hasattr(aruco, "CharucoDetector"):
            settings = aruco.CharucoParameters()
            settings.minMarkers = 1
            return tuple(aruco.CharucoDetector(board, settings).detectBoard(grey))
        markers, marker_numbers, _ = aruco.detectMarkers(grey, board.dictionary)
        if not len(markers):
            return None, None, markers, marker_numbers
        _, corners, numbers = aruco.interpolateCornersCharuco(
            markers, marker_numbers, grey, board, minMarkers=1
        )
        return corners, numbers, markers, marker_numbers

    def _is_own_layout(self, markers: Any, numbers: Array) -> bool:
        """OpenCV would also make corners of the same markers in another order."""
        grid = grid_of(markers)
        if grid is None:
            return True
        rows, columns = np.nonzero(np.indices((self.rows + 1, self.columns + 1)).sum(axis=0) % 2)
        ours = np.stack([columns, rows], axis=1).take(numbers[grid.indices], axis=0, mode="clip")
        _, counts = np.unique(ours - grid.squares, axis=0, return_counts=True)
        # A small marker is misread now and then.
        agrees = counts.max() > 0.75 * len(ours)
        return bool(agrees and abs(grid.marker_share - _MARKER_SHARE) < 0.1)

    def _places(self, numbers: Array) -> Array:
        return np.stack(np.divmod(numbers, self.columns)[::-1], axis=1)

    @cached_property
    def _charuco_board(self) -> Any:
        aruco = getattr(opencv(), "aruco", None)
        if aruco is None:
            raise InputError("this OpenCV has no aruco module: use 4.7 or later, or a chessboard")
        dictionary = aruco.getPredefinedDictionary(getattr(aruco, f"DICT_{_DICTIONARY}"))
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
