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
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="the config to check (default: the service's)"
    )
    parser.add_argument("--only", metavar="CHECK", help="run just this check, such as camera")


def run(args: argparse.Namespace) -> int:
    from edge_dso.config import load_config
    from edge_dso.service.doctor import Verdict, examine

    config = load_config(args.config)
    logging.getLogger("edge_dso.sources").setLevel(logging.ERROR)  # the findings say the same
    failed = False
    for name, finding in examine(config, args.config, args.only):
        print(f"{finding.verdict.value:4}  {name:11}  {finding.words}", flush=True)
        failed |= finding.verdict is Verdict.FAILED
    return int(failed)
