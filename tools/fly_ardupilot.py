#!/usr/bin/env python3
"""Fly your ArduCopter SITL on the poses of the real pipeline, as a pilot would: in Loiter.

  gusts       a minute in gusts, with a full turn
  half_turn   open ground under a blank sky: a half turn at 5, 15 or 30 m, by the seed
  panel       a patterned wall slides past, 0.9 m from the lens
  downward    the camera looks down from 7 cm, through the vehicle's shadow: a slow climb
  dark_pad    the lens is dark until 30 cm up: a take-off in AltHold
  darkness    20 s of dark in AltHold, then Loiter again
  blank_wall  a hover 2 m from a blank wall, in a light wind
  restart     with a range finder: the service is away for 2 s, in a calm hover
  gps_loss    50 m on GPS, which then fails, and the pilot switches to vision

The frames are rendered, and the IMU messages are ArduCopter's own. Every figure is against the
simulation's truth. All runs in lock-step, in a network of its own that has only loopback. Needs
the `mavlink` extra.
"""

import argparse
import sys
from pathlib import Path

from sitl.command import Flight, main


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scenario", default="gusts", metavar="NAME", help="(default: gusts)")
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="changes textures, noise and gusts"
    )
    parser.add_argument(
        "--calibration", type=Path, metavar="DIR", help="fly this lens and mounting, your own"
    )
    parser.add_argument("--range-finder", action="store_true", help="fit one, facing down")


def load_flight() -> Flight:
    from sitl.scenarios.flight import fly  # only now: numpy may start threads

    return fly


if __name__ == "__main__":
    sys.exit(main(__doc__, "ARDUCOPTER", load_flight, add_arguments))
