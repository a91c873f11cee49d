"""The `edge-dso` command: picks a command, and turns its failures into exit statuses."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from textwrap import indent

from edge_dso.errors import InputError

COMMANDS = {
    "demo": "fly a simulated camera through the real pipeline; needs no data",
    "run": "estimate poses from the camera or a recording",
    "listen": "print the poses that `run` publishes",
    "calibrate": "measure the lens, response, vignette and the IMU's mounting",
    "record": "save the camera's frames and the IMU for `run` to replay",
    "doctor": "check this machine's set-up, and say how to mend it",
    "install-service": "start edge-dso at boot, as a systemd service",
    "eval": "measure a trajectory's error against the ground truth",
    "view": "show a running edge-dso live, in Rerun",
    "bench": "measure speed, latency and memory on this machine",
}


class _PrintVersion(argparse.Action):
    """Unlike argparse's own, this looks the version up only when asked, which takes a while."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(parser.prog, version("edge-dso"))
        parser.exit()


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """A parser that lists every command, but loads only the chosen one."""
    parser = argparse.ArgumentParser(
        prog="edge-dso",
        description="Monocular visual odometry for drones, on a Raspberry Pi or Jetson.",
        epilog=_example("edge-dso demo\nedge-dso run --help"),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help="show the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        # Without abbreviations, a new flag cannot break a command line that works today.
        command = commands.add_parser(
            name, help=summary, formatter_class=parser.formatter_class, allow_abbrev=False
        )
        if name == chosen:
            module = import_module(f"edge_dso.cli.{name.replace('-', '_')}")
            command.description = module.__doc__
            command.epilog = _example(module.EXAMPLE)
            command.set_defaults(run_command=module.run)
            module.add_arguments(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 2 for bad input or configuration, and 1 for anything else."""
    # Our matrices are small: BLAS threads would only spin on cores that a drone needs.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    words = list(sys.argv[1:] if argv is None else argv)
    parser = build_parser(words[0] if words else None)
    args = parser.parse_args(words)
    if "run_command" not in args:
        parser.print_help(sys.stderr)
        return 2
    logging.basicConfig(format="edge-dso: %(message)s")
    logging.getLogger("edge_dso").setLevel(logging.INFO)
    return _run(args)


def _run(args: argparse.Namespace) -> int:
    try:
        status: int = args.run_command(args)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), 2)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Keep Python from flushing again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        return _fail(str(error), 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 1)
    return status


def _fail(message: str, status: int) -> int:
    print(f"edge-dso: {message}", file=sys.stderr)
    return status


def _example(lines: str) -> str:
    return "example:\n" + indent(lines.strip("\n"), "  ")
