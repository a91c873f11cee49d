"""Estimate the camera's poses, live or from a recording. Ctrl-C ends the run and keeps its files.

Poses are camera to world: x right, y down, z forward. One camera cannot see metres, so the scale
is arbitrary; with --imu, poses are in metres, in a world with z up.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from edge_dso.cli.arguments import add_odometry_arguments, number_between
from edge_dso.errors import InputError
from edge_dso.stream.endpoint import DEFAULT_ENDPOINT

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from edge_dso.config import Config

Section = TypeVar("Section", bound="DataclassInstance")

EXAMPLE = """
edge-dso run flight/ --trajectory poses.txt --plot flight.png
edge-dso run flight/ --imu --trajectory metres.txt
edge-dso run flight/ --realtime --publish tcp://127.0.0.1:5555
edge-dso run --autopilot /dev/ttyAMA0,921600
edge-dso run --config /etc/edge-dso/config.yaml
"""

_FILES = {
    "--config": "a YAML config; flags take precedence over it",
    "--camera": "the calibration: a lens file, or its folder",
    "--trajectory": "write each tracked pose as it was published, in TUM format",
    "--stats": "write counts, CPU time, latency and memory, as JSON",
    "--plot": "draw the trajectory, the map and the quality, as PNG",
    "--points": "write the map, as PLY",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        nargs="?",
        type=Path,
        metavar="RECORDING",
        help="a folder, a video, a zip archive or a ROS bag (default: the configured camera)",
    )
    for flag, purpose in _FILES.items():
        parser.add_argument(flag, type=Path, metavar="FILE", help=purpose)
    parser.add_argument(
        "--imu",
        action="store_true",
        help="use the IMU too, for metres and gravity; --trajectory then holds only such poses",
    )
    parser.add_argument(
        "--autopilot",
        metavar="ADDRESS",
        help="send poses to PX4 or ArduPilot at DEVICE,BAUD, udpin:HOST:PORT, udpout:HOST:PORT or "
        "tcp:HOST:PORT; implies --imu and --realtime",
    )
    parser.add_argument(
        "--topic",
        action="append",
        default=[],
        help="in a bag with several cameras or sensors of a kind, the one to use; may be repeated",
    )
    add_odometry_arguments(parser, default_threads="2 for a camera or in real time, otherwise 1")
    parser.add_argument(
        "--publish",
        metavar="ENDPOINT",
        help=f"publish here (default: {DEFAULT_ENDPOINT} for a camera, nowhere for a recording)",
    )
    parser.add_argument(
        "--realtime",
        action="store_true",
        help="play the recording at its own pace, dropping frames when behind",
    )
    parser.add_argument(
        "--speed",
        type=number_between(float, 0.01, 1e6),
        metavar="FACTOR",
        help="as --realtime, but this many times as fast",
    )
    parser.add_argument(
        "--record", type=Path, metavar="DIR", help="also record the camera, into this new folder"
    )


def run(args: argparse.Namespace) -> int:
    from edge_dso.pipeline.stop import StopRequest

    if args.recording and args.record:
        raise InputError("--record is for the live camera: leave it out when playing a recording")
    if args.speed and not args.recording:
        raise InputError("--speed is for a recording: set a camera's rate with camera.fps")
    with StopRequest() as stop:  # first, so that a signal during the imports is a clean stop too
        from edge_dso.pipeline.outputs import Outputs
        from edge_dso.pipeline.piloting import link_summary
        from edge_dso.pipeline.summary import summary

        config = _config(args)
        title = args.recording.absolute().name if args.recording else "camera"
        outputs = Outputs(args.trajectory, args.stats, args.plot, args.points, title)
        outputs.check_clear_of(args.recording, args.config, config.calibration)
        if args.recording:
            from edge_dso.pipeline.replay import replay

            speed = args.speed or (1.0 if args.realtime or args.autopilot else None)
            with_imu = args.imu or bool(args.autopilot)
            stats = replay(
                args.recording, config, outputs, stop, speed, with_imu=with_imu, topics=args.topic
            )
        else:
            from edge_dso.pipeline.live import fly

            stats = fly(config, outputs, stop, args.record, with_imu=args.imu)
        print(("stopped: " if stop.requested else "") + summary(stats), file=sys.stderr)
        if doubt := stats.get("calibration", {}).get("reason"):
            print(f"warning: {doubt}", file=sys.stderr)
        if "autopilot" in stats:
            print(link_summary(stats["autopilot"]), file=sys.stderr)
    return 0


def _config(args: argparse.Namespace) -> "Config":
    """The config with the flags laid over it. A recording does not inherit the service's."""
    from edge_dso.config import Config, load_config

    config = Config() if args.recording and not args.config else load_config(args.config)
    if args.recording:  # only the flag may send an old flight's poses to a vehicle
        config = replace(config, autopilot=replace(config.autopilot, address=None))
    return _with(
        config,
        autopilot=_with(config.autopilot, address=args.autopilot),
        calibration=args.camera,
        odometry=_with(config.odometry, preset=args.preset, threads=args.threads),
        publish=_with(config.publish, endpoint=args.publish),
    )


def _with(section: Section, **flags: Any) -> Section:
    return replace(section, **{key: value for key, value in flags.items() if value is not None})
