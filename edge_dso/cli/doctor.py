"""Check the camera, its calibration and this machine, and say how to mend what is wrong.

With sudo, they are also tried under the service's own user and restrictions.
The exit status is 1 if a check fails.
"""

import argparse
import logging
from pathlib import Path

EXAMPLE = """
sudo edge-dso doctor
edge-dso doctor --config bench.yaml --only camera
sudo edge-dso doctor --only parameters --parameters vision.param
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="the config to check (default: the service's)"
    )
    parser.add_argument("--only", metavar="CHECK", help="run just this check, such as camera")
    parser.add_argument(
        "--parameters",
        type=Path,
        metavar="FILE",
        help="write the autopilot's parameters to change: .param for Mission Planner, "
        ".params for QGroundControl",
    )


def run(args: argparse.Namespace) -> int:
    from edge_dso.autopilot.parameters.file import check_name
    from edge_dso.config import load_config
    from edge_dso.errors import InputError
    from edge_dso.service.doctor import Verdict, examine

    config = load_config(args.config)
    if args.parameters:
        check_name(args.parameters)
    logging.getLogger("edge_dso.sources").setLevel(logging.ERROR)  # the findings say the same
    failed = is_written = False
    for name, finding in examine(config, args.config, args.only, args.parameters):
        print(f"{finding.verdict.value:4}  {name:11}  {finding.words}", flush=True)
        failed |= finding.verdict is Verdict.FAILED
        is_written |= name == "parameters" and finding.words.startswith(f"{args.parameters} ")
    if args.parameters and not is_written:
        raise InputError(
            f"{args.parameters} is not written, since no autopilot's parameters were read: see "
            "`edge-dso doctor --only autopilot`, and autopilot.address in the config"
        )
    return int(failed)
