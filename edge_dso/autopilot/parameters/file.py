"""The parameters to change, as a file for the user to load in a ground station."""

from collections.abc import Sequence
from pathlib import Path

from edge_dso.autopilot.parameters.advice import Advice, Setup
from edge_dso.errors import InputError
from edge_dso.files.atomic import check_writable, write_atomically

_MISSION_PLANNER, _QGROUNDCONTROL = ".param", ".params"
_INT32, _REAL32 = 6, 9  # MAV_PARAM_TYPE


def check_name(path: Path) -> None:
    if path.suffix not in (_MISSION_PLANNER, _QGROUNDCONTROL):
        raise InputError(
            f"{path} names no kind of parameter file: end it with {_MISSION_PLANNER} for Mission "
            f"Planner, or {_QGROUNDCONTROL} for QGroundControl"
        )
    check_writable(path)


def write_changes(path: Path, changes: Sequence[Advice], setup: Setup, system_id: int) -> None:
    lines = [f"# From edge-dso doctor, for {setup.kind}. Load it, and reboot the autopilot."]
    for name, (value, *_), why, _ in changes:
        lines.append(f"# {name} was {setup.values[name]:g}: {why}")
        if path.suffix == _QGROUNDCONTROL:
            kind = _INT32 if isinstance(setup.values[name], int) else _REAL32
            lines.append(f"{system_id}\t1\t{name}\t{value:g}\t{kind}")
        else:
            lines.append(f"{name},{value:g}")
    write_atomically(path, "".join(f"{line}\n" for line in lines).encode())
