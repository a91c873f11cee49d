"""Records a short simulated flight, and judges what an ARM build of edge-dso made of it."""

import argparse
import json
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from edge_dso.results.alignment import aligned_rmse, path_length
from edge_dso.sources.recording.recorder import Recorder
from edge_dso.sources.simulator import SimulatedFlight, Simulator, circuit

FRAMES = 120
LEAST_TRACKED = 0.8
MOST_ERROR = 0.01
"""Of the length of the path."""


def record(folder: Path) -> None:
    flight = SimulatedFlight(Simulator(bits=16, noise=1), frames=FRAMES)
    with closing(Recorder(folder, flight.camera)) as recorder:
        for added, frame in enumerate(iter(flight.read, None), 1):
            recorder.add(frame)
            while recorder.written < added and not recorder.failure:
                time.sleep(0.001)  # unlike a camera, a simulator can wait for the disk


def judge(folder: Path) -> bool:
    """Reads the poses.txt and stats.json that `edge-dso run` wrote into the folder."""
    stats = json.loads((folder / "stats.json").read_text())
    poses = np.loadtxt(folder / "poses.txt", ndmin=2)
    truth = [circuit(seconds)[:3, 3] for seconds in poses[:, 0]]
    error = aligned_rmse(poses[:, 1:4], truth) / path_length(truth)
    print(
        f"{stats['simd']}: {len(poses)} of {FRAMES} frames tracked, error {error:.3%} of the path"
    )
    return stats["simd"] == "neon" and len(poses) >= LEAST_TRACKED * FRAMES and error < MOST_ERROR


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("record", "judge"))
    parser.add_argument("folder", type=Path)
    args = parser.parse_args()
    if args.action == "record":
        record(args.folder)
    elif not judge(args.folder):
        sys.exit("the flight was not tracked well enough")
