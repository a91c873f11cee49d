"""Fly a simulated camera round a hall, through the real pipeline, to a real subscriber.

It ends with the error of the received poses against the truth, and the frame rate.
"""

import argparse
from pathlib import Path

EXAMPLE = """
edge-dso demo
edge-dso demo --plot demo.png
edge-dso demo --publish tcp://127.0.0.1:5555
"""

_REPORT = """\
received    {received} of {frames} poses over ZeroMQ, {tracked} of them tracked
error       {error_mm:.1f} mm RMS over {path_m:.1f} m ({error_percent:.3f}% of the path)
frame rate  {fps:.0f} frames a second on one core ({cpu_ms_per_frame:.2f} ms each, {simd})
One camera cannot see metres: the error is measured after fitting the scale to the truth."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the flight, as PNG")
    parser.add_argument(
        "--publish",
        metavar="ENDPOINT",
        help="fly in real time and publish poses and points here, to try your own subscriber",
    )


def run(args: argparse.Namespace) -> int:
    from edge_dso.pipeline.demo import fly_demo

    print("Flying a simulated camera round a hall...", flush=True)
    figures = fly_demo(args.publish, args.plot)
    if figures is None:
        print("The flight ended before enough poses had arrived to measure their error.")
        return 1
    print(_REPORT.format(**figures))
    return 0
