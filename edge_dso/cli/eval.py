"""Measure a trajectory's error against the ground truth.

One camera cannot see metres, so the trajectory is first scaled, turned and moved to fit: a Sim(3).
With --metric it is only turned about z and moved, so that errors of scale and tilt count too.
"""

import argparse
import json
import math
from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edge_dso.cli.arguments import number_between

if TYPE_CHECKING:
    from edge_dso.results.evaluation import Drift, Evaluation

EXAMPLE = """
edge-dso run MH_05_difficult --trajectory poses.txt
edge-dso eval poses.txt MH_05_difficult
edge-dso eval poses.txt groundtruth.txt --json
edge-dso eval metres.txt MH_05_difficult --metric
"""

# Within these, a trajectory is probably meant as metres with z up.
_LEVEL_DEG, _METRIC_PERCENT = 10, 25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trajectory", type=Path, metavar="TRAJECTORY", help="from run --trajectory")
    parser.add_argument(
        "truth",
        type=Path,
        metavar="TRUTH",
        help="a TUM, EuRoC or KITTI file, or the folder of a recording that has one",
    )
    parser.add_argument(
        "--times",
        type=Path,
        metavar="FILE",
        help="KITTI's times.txt, if it is not in its usual place",
    )
    parser.add_argument(
        "--max-diff",
        type=number_between(float, 0, 3600),
        default=0.01,
        metavar="SECONDS",
        help="how far apart in time two paired poses may be (default: %(default)s)",
    )
    parser.add_argument(
        "--delta",
        type=number_between(int, 1),
        metavar="POSES",
        help="the span of the relative error (default: about a second)",
    )
    parser.add_argument(
        "--metric",
        action="store_true",
        help="fit neither scale nor tilt: for a run with --imu, and a truth with z up",
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(args: argparse.Namespace) -> int:
    from edge_dso.results.evaluation import evaluate
    from edge_dso.results.ground_truth import load_truth
    from edge_dso.results.trajectory_file import read_trajectory

    estimate = read_trajectory(args.trajectory)
    truth = load_truth(args.truth, args.times)
    result = evaluate(estimate, truth, args.max_diff, args.delta, metric=args.metric)
    if args.json:
        print(json.dumps(asdict(result, dict_factory=_finite), indent=2))
        return 0
    print(_table(result))
    if result.relative_m is None:
        which = "trajectory" if truth.has_orientation else "truth"
        print(f"The relative errors are left out: the {which} has no orientation.")
    return 0


def _finite(items: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON has no infinity."""
    return {key: None if value == math.inf else value for key, value in items}


def _table(result: "Evaluation") -> str:
    span = f"over {result.delta_poses} poses"
    errors = {
        "absolute error (m)": result.absolute_m,
        f"relative error {span} (m)": result.relative_m,
        f"relative error {span} (deg)": result.relative_deg,
    }
    lines = [
        f"{result.matched} of {result.poses} poses paired with the truth, "
        f"over {result.path_m:.2f} m. One unit is {result.scale:.4g} m.",
        "",
        f"{'':38}{'rmse':>10}{'mean':>10}{'median':>10}{'max':>10}",
        *(
            f"{name:38}" + "".join(f"{x:10.4f}" for x in astuple(row))
            for name, row in errors.items()
            if row
        ),
        "",
        f"The absolute error is {result.absolute_percent:.3f}% of the path.",
        *_metric_lines(result),
        *_world_lines(result),
    ]
    return "\n".join([*lines, _drift_line(result.drift)] if result.drift else lines)


def _metric_lines(result: "Evaluation") -> list[str]:
    metres = result.in_metres
    tilt = metres.path_tilt_deg if metres.tilt_deg is None else metres.tilt_deg
    faults = f"a scale error of {metres.scale_error_percent:+.2f}%"
    faults += "" if metres.tilt_deg is None else f" and a tilt of {tilt:.2f} deg RMS"
    is_level, is_in_metres = tilt < _LEVEL_DEG, abs(metres.scale_error_percent) < _METRIC_PERCENT
    if result.fit == "yaw":
        doubt = f"The z axes are {tilt:.0f} deg apart: --metric needs z up in both files."
        return [f"Only yaw and position were fitted: it includes {faults}."] + [doubt] * (
            not is_level
        )
    if is_level and is_in_metres:
        return [
            f"Taken as metres with z up (--metric), the error is {metres.rmse_m:.4f} m "
            f"({100 * metres.rmse_m / result.path_m:.3f}%),\nwith {faults}."
        ]
    return []


def _world_lines(result: "Evaluation") -> list[str]:
    if len(result.worlds) < 2:
        return []
    return [
        f"\nIt holds {len(result.worlds)} separate worlds, each fitted alone, so the steps between "
        "them do not count. The unit above is the longest's.",
        *(
            ("  " if world.start_s is None else f"  from {world.start_s:.3f} s: ")
            + f"{world.matched} poses over {world.path_m:.2f} m, with an error of "
            f"{world.rmse_m:.4f} m"
            for world in result.worlds
        ),
    ]


def _drift_line(drift: "Drift") -> str:
    if drift.alignment_error_m == math.inf:
        return "The alignment error is infinite: the truth's start or end was not tracked."
    return (
        f"The alignment error is {drift.alignment_error_m:.4f} m. From start to end, the drift is "
        f"{drift.translation_m:.4f} m and {drift.rotation_deg:.3f} deg, "
        f"with a scale of {drift.scale:.4f}."
    )
