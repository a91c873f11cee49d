"""Flags and flag types that several commands share."""

import argparse
import math
from collections.abc import Callable

from edge_dso.odometry.presets import PRESETS
from edge_dso.stream.endpoint import DEFAULT_ENDPOINT


def number_between(
    kind: Callable[[str], float], low: float, high: float = math.inf
) -> Callable[[str], float]:
    """An argparse type for an int or a float within bounds."""

    def number(text: str) -> float:
        value = kind(text)
        if not low <= value <= high:
            bounds = f"at least {low:g}" if high == math.inf else f"{low:.10g} to {high:.10g}"
            raise argparse.ArgumentTypeError(f"{text} is out of range: use {bounds}")
        return value

    return number


def add_odometry_arguments(parser: argparse.ArgumentParser, default_threads: str) -> None:
    parser.add_argument("--preset", choices=PRESETS, help="how much work to do (default: fast)")
    parser.add_argument(
        "--threads",
        type=int,
        choices=(1, 2),
        help="1 repeats byte for byte; 2 publishes at once and maps in the background "
        f"(default: {default_threads})",
    )


def add_subscriber_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "endpoint",
        nargs="?",
        default=DEFAULT_ENDPOINT,
        metavar="ENDPOINT",
        help="where `run` publishes (default: %(default)s)",
    )
    parser.add_argument(
        "--count", type=number_between(int, 1, 2**31 - 1), metavar="N", help="stop after N poses"
    )
