"""Measure speed, latency and memory on this machine, with a simulated 640 x 480 flight.

It flies once with the camera alone and once with an IMU, and needs no data and no camera. The time
taken to render the flight is not counted.
"""

import argparse
import json
from collections.abc import Callable, Iterator
from typing import Any

from edge_dso.cli.arguments import add_odometry_arguments, number_between

EXAMPLE = """
edge-dso bench
edge-dso bench --threads 2 --json
edge-dso bench --scalar
"""

_Rows = dict[str, float | None]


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

    def both(rows: Callable[[dict[str, Any]], _Rows]) -> dict[str, _Rows]:
        return {"camera": rows(figures), "with IMU": rows(inertial)}

    sections = {
        "CPU time a frame, ms": both(
            lambda run: run["stage_ms"] | {"all, from the first pose on": run["cpu_ms_per_frame"]}
        ),
        "The tracker's slowest frame, CPU ms": both(lambda run: run["slowest_stage_ms"]["tracker"]),
        "The mapper's slowest frame, CPU ms": both(lambda run: run["slowest_stage_ms"]["mapper"]),
        "A frame on the tracking thread, CPU ms": both(
            lambda run: {
                "median": run["tracking_thread_ms"]["p50"],
                "slowest": run["tracking_thread_ms"]["max"],
                "slowest over median": run["slowest_over_median"],
            }
        ),
        "Latency from arrival to publication, ms": both(lambda run: run["latency_ms"]),
        "From a buffer to the working image, ms": {
            "linear": figures["input_ms"],
            "response": figures["input_with_response_ms"],
            "plain copy": figures["input_copy_ms"],
        },
        "Memory, MB": {
            "camera": {
                "core": figures["core_mb"],
                "process at its peak, with the simulator": figures["peak_rss_mb"],
            },
            "with IMU": {"core": inertial["core_mb"]},
        },
        "Frame rate, a second": both(lambda run: {"most that one core can hold": run["max_fps"]}),
    }
    title = "preset {preset}, threads {threads}, SIMD {simd}: {tracked} of {frames} frames tracked"
    lines = [f"{title.format(**figures)}, and with an IMU {inertial['metric']} in metres"]
    for heading, columns in sections.items():
        lines += ["", *_section(heading, columns)]
    return "\n".join(lines)


def _section(heading: str, columns: dict[str, _Rows]) -> Iterator[str]:
    decimals = 3 if heading.endswith("ms") else 1
    yield f"{heading:42}" + "".join(f"{name:>12}" for name in columns)
    for row in dict.fromkeys(row for rows in columns.values() for row in rows):
        values = (rows.get(row) for rows in columns.values())
        shown = ("-" if value is None else f"{value:.{decimals}f}" for value in values)
        yield f"  {row.replace('_', ' '):40}" + "".join(f"{each:>12}" for each in shown)
