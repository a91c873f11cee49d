"""Measure speed, latency and memory on this machine, with a simulated 640 x 480 flight.

It flies once with the camera alone and once with an IMU, and needs no data and no camera. The time
taken to render the flight is not counted.
"""

import argparse
import json
from typing import Any

from edge_dso.cli.arguments import add_odometry_arguments, number_between

EXAMPLE = """
edge-dso bench
edge-dso bench --threads 2 --json
edge-dso bench --scalar
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_odometry_arguments(parser, default_threads="1")
    parser.add_argument("--scalar", action="store_true", help="switch NEON or SSE off")
    parser.add_argument(
        "--frames",
        type=number_between(int, 30),
        default=300,
        metavar="N",
        help="length of the flight (default: %(default)s)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON, not a table")


def run(args: argparse.Namespace) -> int:
    from edge_dso.pipeline.bench import benchmark

    figures = benchmark(args.preset or "fast", args.threads or 1, not args.scalar, args.frames)
    print(json.dumps(figures, indent=2) if args.json else as_table(figures))
    return 0 if figures["tracked"] else 1


def as_table(figures: dict[str, Any]) -> str:
    inertial = figures["with_imu"]
    sections = {
        "CPU time a frame, ms": figures["stage_ms"]
        | {"all, from the first pose on": figures["cpu_ms_per_frame"]},
        "Latency from arrival to publication, ms": figures["latency_ms"],
        "From a camera's buffer to the working image, ms": figures["input_ms"],
        "Memory, MB": {
            "core": figures["core_mb"],
            "core with an IMU": inertial["core_mb"],
            "process at its peak, with the simulator": figures["peak_rss_mb"],
        },
        "Frame rate, a second": {
            "most that one core can hold": figures["max_fps"],
            "the same with an IMU": inertial["max_fps"],
        },
        f"With an IMU ({inertial['metric']} poses in metres), ms": {
            "CPU time a frame, from the first pose on": inertial["cpu_ms_per_frame"],
            "latency p50": inertial["latency_ms"]["p50"],
            "latency p99": inertial["latency_ms"]["p99"],
        },
    }
    title = "preset {preset}, threads {threads}, SIMD {simd}: {tracked} of {frames} frames tracked"
    lines = [title.format(**figures)]
    for heading, rows in sections.items():
        lines += ["", heading]
        for name, value in rows.items():
            shown = "-" if value is None else f"{value:.{3 if heading.endswith('ms') else 1}f}"
            lines.append(f"  {name.replace('_', ' '):40}{shown:>9}")
    return "\n".join(lines)
