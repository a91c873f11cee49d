"""Save the camera's frames, with their times, exposures and calibration, until Ctrl-C.

A configured IMU's readings are saved beside them, with any range finder's and barometer's.
`edge-dso run` replays the folder, and `edge-dso calibrate --from` reads it.
"""

import argparse
import sys
from pathlib import Path

from edge_dso.cli.arguments import number_between

EXAMPLE = """
edge-dso record flight/
edge-dso record flight/ --seconds 60
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="the camera's config (default: the service's)"
    )
    parser.add_argument(
        "--seconds", type=number_between(float, 0.01, 1e6), metavar="S", help="stop after this long"
    )


def run(args: argparse.Namespace) -> int:
    from edge_dso.config import load_config
    from edge_dso.pipeline.record import record
    from edge_dso.pipeline.stop import StopRequest

    with StopRequest() as stop:
        recorder, missed = record(load_config(args.config), args.folder, args.seconds, stop)
    lost = f"{missed} missed at the camera, {recorder.dropped} that the disk could not take"
    readings = f" and {recorder.readings} IMU readings" if recorder.readings else ""
    if aids := [f"{count} of {aid.name}" for aid, count in recorder.samples.items() if count]:
        readings += f", with {' and '.join(aids)},"
    print(f"{recorder.written} frames{readings} in {args.folder}; {lost}", file=sys.stderr)
    return 1 if recorder.failure else 0
