"""Fly a simulated camera round a hall, through the real pipeline, to a real subscriber.

It ends with the error of the received poses against the truth, and the frame rate.
"""

import argparse
from pathlib import Path

EXAMPLE = """
edge-dso demo
edge-dso demo --plot demo.png
edge-dso demo --imu
edge-dso demo --publish tcp://127.0.0.1:5555
"""

_REPORT = """\
received    {received} of {frames} poses over ZeroMQ, {tracked} of them tracked
error       {error_mm:.1f} mm RMS over {path_m:.1f} m ({error_percent:.3f}% of the path)
frame rate  {fps:.0f} frames a second on one core ({cpu_ms_per_frame:.2f} ms each, {simd})
One camera cannot see metres: the error is measured after fitting the scale to the truth."""
_REPORT_IN_METRES = """\
received    {received} of {frames} poses over ZeroMQ, {tracked} of them in metres
climb       {climb_m:.3f} m; in truth {true_climb_m:.3f} m
error       {error_mm:.1f} mm RMS over {path_m:.1f} m ({error_percent:.3f}% of the path)
scale       {scale_error_percent:+.2f}% off, and the vertical {tilt_deg:.2f} degrees
frame rate  {fps:.0f} frames a second on one core ({cpu_ms_per_frame:.2f} ms each, {simd})
The IMU gives metres and gravity: only the heading and the origin are fitted to the truth."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--imu", action="store_true", help="add an IMU and take off from the floor: poses in metres"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the flight, as PNG")
    parser.add_argument(
        "--publish",
        metavar="ENDPOINT",
        help="fly in real time and publish poses and points here, to try your own subscriber",
    )


def run(args: argparse.Namespace) -> int:
    from edge_dso.pipeline.demo import fly_demo

    print(f"Flying a simulated camera{' and IMU' * args.imu} round a hall...", flush=True)
    figures = fly_demo(args.publish, args.plot, args.imu)
    if figures is None:
        print("The flight ended before enough poses had arrived to measure their error.")
        return 1
    print((_REPORT_IN_METRES if args.imu else _REPORT).format(**figures))
    return 0
