"""The command line of a flight."""

import argparse
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sitl.loopback import enter_own_network

Figures = dict[str, Any]
Flight = Callable[[argparse.Namespace, Path, Figures], None]
"""Is given the arguments and an empty folder, and fills the figures in as it goes."""


def main(
    description: str | None,
    program: str,
    load_flight: Callable[[], Flight],
    add_arguments: Callable[[argparse.ArgumentParser], object] = lambda parser: None,
) -> int:
    """Returns 0 after a whole flight, 1 after a failed one, and 2 if none could begin."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("program", type=Path, metavar=program, help="the simulator's binary")
    parser.add_argument("--json", action="store_true", help="end with the figures, as one line")
    parser.add_argument(
        "--hold", type=float, default=60, metavar="S", help="of the long hold (default: 60 s)"
    )
    parser.add_argument(
        "--record", type=Path, metavar="DIR", help="record each run of the odometry under this"
    )
    add_arguments(parser)
    args = parser.parse_args()
    args.program = args.program.absolute()
    if not (args.program.is_file() and os.access(args.program, os.X_OK)):
        parser.error(f"{args.program} is not a program: give the SITL binary that you built")
    if not 1 <= args.hold <= 3600:
        parser.error(f"--hold {args.hold:g} is out of range: use 1 to 3600")
    try:
        enter_own_network()
    except OSError as error:
        parser.exit(2, f"cannot keep its ports off the network ({error}): run this with sudo\n")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    figures: Figures = {}
    status = _fly(load_flight, args, figures)
    if args.json:
        print(json.dumps(figures))
    else:
        print("".join(f"{name:26}{value}\n" for name, value in figures.items()), end="")
    return status


def _fly(load_flight: Callable[[], Flight], args: argparse.Namespace, figures: Figures) -> int:
    from edge_dso import InputError
    from sitl.world import FlightFailed

    try:
        with TemporaryDirectory() as folder:
            load_flight()(args, Path(folder), figures)
    except (FlightFailed, InputError, OSError, KeyboardInterrupt) as error:
        figures["failure"] = str(error) or "interrupted"
        print(figures["failure"], file=sys.stderr)
        return 1 if isinstance(error, FlightFailed | KeyboardInterrupt) else 2
    return 0
