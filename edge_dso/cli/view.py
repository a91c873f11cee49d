"""Show a running edge-dso live in Rerun: its path, its points and its health.

Run this on a laptop. Points appear when the vehicle's config has `publish: {points: true}`.
"""

import argparse
import logging
from pathlib import Path

from edge_dso.cli.arguments import add_subscriber_arguments

EXAMPLE = """
edge-dso view tcp://drone.local:5555
edge-dso view --save flight.rrd
"""

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_subscriber_arguments(parser)
    parser.add_argument(
        "--save", type=Path, metavar="FILE.rrd", help="write a Rerun recording, and open no window"
    )


def run(args: argparse.Namespace) -> int:
    from edge_dso.pipeline.stop import StopRequest
    from edge_dso.results.viewer import Viewer
    from edge_dso.stream.subscriber import Subscriber

    shown = 0
    with (
        Subscriber(args.endpoint) as subscriber,
        StopRequest() as stop,
        Viewer(args.save) as viewer,
    ):
        _log.info("listening on %s; Ctrl-C stops", args.endpoint)
        while shown != args.count and not stop.requested:
            if pose := subscriber.receive(timeout_s=0.1):
                viewer.show_pose(pose)
                shown += 1
            if points := subscriber.receive_points(timeout_s=0):
                viewer.show_points(points)
            if status := subscriber.receive_status(timeout_s=0):
                viewer.show_status(status)
    _log.info("%d poses %s", shown, f"saved in {args.save}" if args.save else "shown")
    return 0
