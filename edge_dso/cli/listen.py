"""Print the poses that `edge-dso run` publishes, one a line.

A position that is followed by `m` is in metres, with z up. Others are in an arbitrary unit.
"""

import argparse
import json
import logging
import math
import time
from collections.abc import Iterator
from dataclasses import asdict
from itertools import islice
from typing import TYPE_CHECKING

from edge_dso.cli.arguments import add_subscriber_arguments

if TYPE_CHECKING:
    from edge_dso.odometry.pose import Pose
    from edge_dso.pipeline.stop import StopRequest
    from edge_dso.stream.subscriber import Subscriber

EXAMPLE = """
edge-dso listen
edge-dso listen tcp://drone.local:5555 --json --count 100
"""

_log = logging.getLogger(__name__)
_PATIENCE_S = 2.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_subscriber_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print every field, as JSON lines")


def run(args: argparse.Namespace) -> int:
    from edge_dso.pipeline.stop import StopRequest
    from edge_dso.stream.subscriber import Subscriber

    with Subscriber(args.endpoint) as subscriber, StopRequest() as stop:
        for pose in islice(_poses(subscriber, args.endpoint, stop), args.count):
            print(_as_json(pose) if args.json else _as_text(pose), flush=True)
    return 0


def _poses(subscriber: "Subscriber", endpoint: str, stop: "StopRequest") -> Iterator["Pose"]:
    """Poses until a stop. While there are none, logs why: once for each reason."""
    logged, pose_at = "", time.monotonic()
    reason, status_at = "", -math.inf
    while not stop.requested:
        pose, now = subscriber.receive(timeout_s=0.1), time.monotonic()
        if status := subscriber.receive_status(timeout_s=0):
            reason, status_at = status.get("reason") or "no frames are arriving", now
        if pose:
            logged, pose_at = "", now
            yield pose
        elif now > pose_at + _PATIENCE_S:
            why = f"no poses: {reason}"
            if now > status_at + _PATIENCE_S:
                why = f"waiting for `edge-dso run` to publish on {endpoint}"
            if why != logged:
                _log.info("%s", logged := why)


def _as_json(pose: "Pose") -> str:
    names = {"state": pose.state.name.lower(), "reason": pose.reason.name.lower()}
    return json.dumps(asdict(pose) | names)


def _as_text(pose: "Pose") -> str:
    line = f"{pose.sequence:6d} {pose.time_ns / 1e9:12.3f} s  {pose.state.name.lower():12}"
    if pose.tracked or pose.metric:
        position = " ".join(f"{value:8.4f}" for value in pose.position) + " m" * pose.metric
        orientation = " ".join(f"{value:7.4f}" for value in pose.orientation)
        line += f"  xyz {position}  xyzw {orientation}  quality {pose.quality:3d}"
    return f"{line}  {pose.reason.words}".rstrip()
