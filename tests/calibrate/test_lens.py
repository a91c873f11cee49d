from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from optics import LEVELS, BoardScene, expose, finish, fisheye, walk

from edge_dso.calibrate.lens.board import Board, View, opencv
from edge_dso.calibrate.lens.step import LensStep
from edge_dso.calibrate.lens.views import ViewPicker
from edge_dso.calibrate.step import Refusal
from edge_dso.camera import Lens, load_camera
from edge_dso.errors import InputError
from edge_dso.files.images import read_grey
from edge_dso.odometry.frame import Frame

CHESSBOARD, CHARUCO = Board(7, 5), Board(7, 5, charuco=True)
BARREL = Lens("radtan", 400, 304, 330, 331, 204, 148, (-0.2, 0.05, 0.002, -0.001))
WIDE = Lens("equidistant", 400, 304, 135, 135.5, 204, 148, (0.01, -0.004, 0, 0))


@cache
def boards(lens=BARREL, board=CHESSBOARD, count=9, **pose):
    light = BoardScene(lens, board).light
    return [Frame(expose(light(n, **pose), LEVELS, seed=n), n) for n in range(count)]


def calibrate(frames, board=CHESSBOARD):
    return finish(LensStep(frames[0].pixels, board, None, live=False), frames)


@pytest.mark.parametrize(
    ("truth", "board"),
    [(BARREL, CHESSBOARD), (WIDE, CHESSBOARD), (fisheye(400), CHARUCO)],
    ids=["radtan", "170 degrees", "ChArUco"],
)
def test_chooses_the_model_and_recovers_the_lens(truth, board, tmp_path):
    calibrate(boards(truth, board), board).write(tmp_path / "camera.txt")
    lens = load_camera(tmp_path).lens
    assert lens.model == truth.model
    for name in ("fx", "fy", "cx", "cy"):
        assert getattr(lens, name) == pytest.approx(getattr(truth, name), rel=0.005)


def bent(frame, pixels):
    """As a board that flaps, or a rolling shutter in a shaking hand, would be seen."""
    y, x = np.indices(frame.pixels.shape, np.float32)
    x += pixels * np.sin(y / 14 + frame.time_ns)
    return replace(frame, pixels=opencv().remap(frame.pixels, x, y, opencv().INTER_LINEAR))


def test_leaves_out_a_spoilt_view():
    frames = boards()
    result = calibrate([bent(frames[0], 1.5), *frames[1:]])
    assert "were left out" in result.notes[1]
    assert float(result.evidence.split()[5]) < 0.15  # Held-out pixels.


def test_keeps_a_bounded_number_of_different_views():
    picker, random = ViewPicker((640, 480)), np.random.default_rng(1)
    grid = np.pad(np.mgrid[:7, :5].reshape(2, -1).T, ((0, 0), (0, 1))).astype(float)
    for _ in range(300):
        view = View(grid, grid[:, :2] * random.uniform(10, 50) + random.uniform(0, 300, 2))
        picker.offer(view)
    assert len(picker.views) == 40
    assert not picker.offer(picker.views[0])


def test_live_views_count_only_when_held_still():
    first, second = boards()[:2]
    step, hints = LensStep(first.pixels, CHESSBOARD, None, live=True), []
    for frame in (replace(first, pixels=0 * first.pixels), first, second, second):
        step.add(frame)
        hints.append(f"{step.status}: {step.hint}")
    assert "show the whole 7x5 chessboard" in hints[0]
    assert hints[1] == hints[2] == "0 views, coverage 0%: hold still"
    assert hints[3].startswith("1 views")
    assert "move the board to the" in hints[3]


REFUSALS = {
    "no board": (lambda: walk()[:2], "no frame shows a 7x5 chessboard"),
    "one pose": (lambda: boards(count=1) * 10, r"too few different views of the board \(1\)"),
    "only the middle": (lambda: boards(reach=0.01), "the board covered only"),
    "never tilted": (lambda: boards(tilt=0, upright=True), "do not fix the focal length"),
    "flapping": (lambda: [bent(frame, 2.5) for frame in boards()], "no lens model fits"),
}


@pytest.mark.parametrize(("frames", "cause"), REFUSALS.values(), ids=REFUSALS)
def test_refuses(frames, cause):
    with pytest.raises(Refusal, match=cause):
        calibrate(frames())


@pytest.mark.parametrize("board", [Board(12, 8), Board(6, 9, charuco=True)], ids=str)
def test_finds_every_corner_of_the_printed_page(board, tmp_path):
    board.write(tmp_path / "board.png")
    view = board.find(read_grey(tmp_path / "board.png")[::5, ::5])
    assert len(view.image_xy) == board.columns * board.rows


def test_prints_pdf_and_refuses_other_formats(tmp_path):
    CHESSBOARD.write(tmp_path / "board.pdf")
    assert (tmp_path / "board.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(InputError, match=r"use \.pdf or \.png"):
        CHESSBOARD.write(tmp_path / "board.doc")


class BoughtBoard:
    """A ChArUco board of 8 x 6 squares that is not laid out as ours."""

    columns, rows = 7, 5

    def __init__(self, dictionary, first_is_white=False, first_number=0, share=0.7):
        self._traits = dictionary, first_is_white, first_number, share

    def picture(self, square_pixels):
        (name, first_is_white, first_number, share), aruco = self._traits, opencv().aruco
        dictionary = aruco.getPredefinedDictionary(getattr(aruco, f"DICT_{name}"))
        draw = getattr(aruco, "generateImageMarker", None) or aruco.drawMarker
        fine = 5 * square_pixels
        margin = round(fine * (1 - share) / 2)
        is_white = (np.indices((6, 8)).sum(axis=0) + first_is_white) % 2
        page = np.zeros((6 * fine, 8 * fine), np.uint8)
        for number, (row, column) in enumerate(fine * np.argwhere(is_white), first_number):
            marker = np.pad(
                draw(dictionary, number, fine - 2 * margin), margin, constant_values=255
            )
            page[row : row + fine, column : column + fine] = marker
        return opencv().resize(page, None, fx=0.2, fy=0.2, interpolation=opencv().INTER_AREA)


@pytest.mark.parametrize(
    ("bought", "given"),
    [
        (BoughtBoard("4X4_50", first_is_white=True), CHARUCO),
        (BoughtBoard("4X4_50"), Board(5, 7, charuco=True)),
        (BoughtBoard("5X5_100", first_number=40, share=0.75), CHARUCO),
        (BoughtBoard("APRILTAG_36h11", share=0.75), Board(12, 8, charuco=True)),
    ],
    ids=["older layout", "turned", "5X5 from 40", "AprilTag"],
)
def test_any_charuco_board_gives_the_lens(bought, given, tmp_path):
    truth = BARREL.resized(600, 456)
    calibrate(boards(truth, bought), given).write(tmp_path / "camera.txt")
    lens = load_camera(tmp_path).lens
    for name in ("fx", "fy", "cx", "cy"):
        assert getattr(lens, name) == pytest.approx(getattr(truth, name), rel=0.005)
