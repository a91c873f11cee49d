#!/usr/bin/env python3
"""Fly your ArduCopter SITL, without GPS, on the poses of the real pipeline.

The frames are the built-in simulator's, and the IMU messages ArduCopter's own. It arms, holds in
gusts, flies a square, rides out a covered lens and lands; then it takes off again, and the odometry
is restarted in the air. Every figure is against the simulation's truth. All runs in lock-step, in
a network of its own that has only loopback. Needs the `mavlink` extra.
"""

import sys

from sitl.command import Flight, main


def load_flight() -> Flight:
    from sitl.ardupilot_flight import fly  # only now: numpy may start threads

    return fly


if __name__ == "__main__":
    sys.exit(main(__doc__, "ARDUCOPTER", load_flight))
