#!/usr/bin/env python3
"""Fly your PX4 SITL (build/px4_sitl_default/bin/px4), without GPS, on the real pipeline's poses.

The vehicle is that of PX4's own simulator, SIH; the frames are the built-in simulator's. It arms,
takes off, holds and lands. The drift is against the simulation's truth. All runs in a network of
its own that has only loopback. Needs the `mavlink` extra.
"""

import sys

from sitl.command import Flight, main


def load_flight() -> Flight:
    from sitl.px4_flight import fly  # only now: numpy may start threads

    return fly


if __name__ == "__main__":
    sys.exit(main(__doc__, "PX4", load_flight))
