"""The aids' files on disk, which lie where the IMU's do."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from edge_dso.aids.kinds import AIDS, PRESSURE, RANGE, Aid
from edge_dso.aids.placement import PLACEMENT_FILE, Placement, read_placement
from edge_dso.errors import InputError
from edge_dso.imu.folder import find_beside

_NAMES = {
    RANGE: (RANGE.file_name, "range.csv"),
    PRESSURE: (PRESSURE.file_name, "baro.csv"),
}


def find_samples_file(places: Sequence[Path], aid: Aid) -> Path | None:
    return find_beside(places, _NAMES[aid])


def find_placement(places: Sequence[Path]) -> Placement:
    path = find_beside(places, [PLACEMENT_FILE])
    return read_placement(path) if path else Placement()


def aid_files(folder: Path) -> list[Path]:
    """Those in `folder` that a run may take for an aid's, and so must not write over."""
    found = [folder / PLACEMENT_FILE]
    with suppress(InputError, OSError):
        found += filter(None, (find_samples_file([folder], aid) for aid in AIDS))
    return found
