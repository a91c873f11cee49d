"""Install the systemd unit for this command, with its user, a udev rule and a first config.

An existing config is never changed. The service starts at each boot from then on.
"""

import argparse
import os
import sys
from pathlib import Path

from edge_dso.board import is_jetson, is_raspberry_pi
from edge_dso.errors import InputError

EXAMPLE = """
sudo edge-dso install-service
edge-dso install-service --template pi-ov9281 --dry-run
"""

TEMPLATES = ("pi-global-shutter", "pi-ov9281", "jetson", "usb")
_NEXT = """
Next:
  sudo edge-dso calibrate
  sudo edge-dso doctor
  sudo systemctl restart edge-dso"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--template", choices=TEMPLATES, help="the config to start from (default: by the board)"
    )
    parser.add_argument(
        "--root", type=Path, metavar="DIR", help="install into the system image under DIR"
    )
    parser.add_argument("--dry-run", action="store_true", help="only say what would be done")


def run(args: argparse.Namespace) -> int:
    from edge_dso.service.install import plan

    root = args.root.resolve() if args.root else None
    if root == Path("/"):
        root = None
    steps = plan(Path(sys.argv[0]).resolve(), args.template or _template_for_board(), root)
    if args.dry_run:
        print("\n".join(f"would {step.description}" for step in steps))
        return 0
    if root is None and os.geteuid() != 0:
        raise InputError("installing a service takes root: run `sudo edge-dso install-service`")
    os.umask(0o022)  # the service's user has to read what is written
    for step in steps:
        print(step.description)
        step.take()
    if root is None:
        print(_NEXT)
    return 0


def _template_for_board() -> str:
    if is_raspberry_pi():
        return "pi-global-shutter"
    return "jetson" if is_jetson() else "usb"
