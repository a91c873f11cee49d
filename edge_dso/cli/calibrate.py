"""Measure the camera's lens, response and vignette, and the IMU's mounting: guided, on the live
camera, or from a recording. Files that are replaced are kept under DIR/previous."""

import argparse
import re
import shlex
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from edge_dso.cli.arguments import number_between
from edge_dso.errors import InputError

if TYPE_CHECKING:
    from edge_dso.calibrate.calibration import Calibration
    from edge_dso.config import Config

EXAMPLE = """
edge-dso calibrate --print-board board.pdf
edge-dso calibrate
edge-dso calibrate lens --from photos --board 9x6 --out calibration
edge-dso calibrate vignette --flat
edge-dso calibrate mounting --from flight --lever-arm 0 -3 -8
"""

_STEPS = ("lens", "response", "vignette", "mounting")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "step",
        nargs="?",
        choices=_STEPS,
        help="one step (default: all, the mounting only if an IMU is configured)",
    )
    parser.add_argument(
        "--from",
        dest="recording",
        type=Path,
        metavar="FOLDER",
        help="a recording or a folder of images to use, and not the camera",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="where to write (default: the config's calibration, or else ./calibration)",
    )
    parser.add_argument("--config", type=Path, metavar="FILE", help="the config of the camera")
    parser.add_argument(
        "--board",
        type=_board_size,
        default="12x8",
        metavar="COLUMNSxROWS",
        help="the board's inner corners, where four squares meet (default: %(default)s)",
    )
    parser.add_argument("--charuco", action="store_true", help="the board is a ChArUco board")
    parser.add_argument(
        "--print-board", type=Path, metavar="FILE", help="only write the board, as .pdf or .png"
    )
    parser.add_argument(
        "--flat", action="store_true", help="take the vignette from a blank, evenly lit surface"
    )
    parser.add_argument(
        "--lever-arm",
        nargs=3,
        type=number_between(float, -250, 250),
        metavar=("RIGHT", "DOWN", "FORWARD"),
        help="where the IMU is from the lens as the camera looks, in centimetres (default: ask)",
    )
    parser.add_argument(
        "--topic",
        action="append",
        default=[],
        help="in a bag with several cameras or IMUs, the one to use; may be repeated",
    )


def run(args: argparse.Namespace) -> int:
    from edge_dso.calibrate.calibration import Calibration
    from edge_dso.calibrate.lens.board import Board
    from edge_dso.calibrate.store import Store
    from edge_dso.config import load_config

    board = Board(args.board[0], args.board[1], args.charuco)
    if args.print_board:
        board.write(args.print_board)
        print(f"Wrote {args.print_board}: print it at any size, and fix it to something flat.")
        return 0
    if args.recording and not args.step:
        raise InputError(
            f"{args.recording} can serve one step only: name it, as in "
            f"`edge-dso calibrate lens --from {shlex.quote(str(args.recording))}`"
        )
    config = load_config(args.config)
    folder = args.out or _folder_of(config.calibration)
    lever_arm = args.lever_arm and tuple(cm / 100 for cm in args.lever_arm)
    calibration = Calibration(Store(folder, args.recording), board, args.flat, lever_arm)
    if args.recording:
        calibration.from_recording(args.step, args.recording, args.topic)
        return 0
    _guide(calibration, config, args.step)
    if folder != config.calibration:
        print(f"\nUse it with `edge-dso run --camera {shlex.quote(str(folder))}`.")
    return 0


def _guide(calibration: "Calibration", config: "Config", step: str | None) -> None:
    from edge_dso.calibrate.guide import Guide
    from edge_dso.pipeline.live_imu import has_imu, open_live_imu
    from edge_dso.service.camera_holder import require_free_camera
    from edge_dso.sources.live import open_camera
    from edge_dso.sources.source import CameraFault

    steps = [step] if step else [name for name in _STEPS if name != "mounting" or has_imu(config)]
    if step == "mounting" and not has_imu(config):
        open_live_imu(config)  # which refuses, with the remedy
    require_free_camera()
    with closing(open_camera(config.camera)) as camera:
        try:
            Guide(calibration, camera, lambda: open_live_imu(config), config.calibration).run(steps)
        except CameraFault as fault:
            raise OSError(str(fault)) from None


def _folder_of(configured: Path | None) -> Path:
    """The config names a folder, or a lens file beside which the tables are looked for."""
    if configured is None:
        return Path("calibration")
    is_file = configured.is_file() or configured.name == "camera.txt"
    return configured.parent if is_file else configured


def _board_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,2})[xX]([0-9]{1,2})", text)
    if not match or not all(4 <= int(count) <= 40 for count in match.groups()):
        raise argparse.ArgumentTypeError(
            f"{text} is no board: give 4 to 40 corners a side, as 12x8"
        )
    return int(match[1]), int(match[2])
