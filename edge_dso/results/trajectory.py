"""Writing poses in the TUM format: `seconds x y z qx qy qz qw`, camera to world."""

import logging
from pathlib import Path

from edge_dso.files.atomic import cannot_write
from edge_dso.odometry.pose import Pose, State

_log = logging.getLogger(__name__)

NEW_WORLD = "# new world"
"""A comment, which readers of the format pass over."""

_MOST_NAMED = 5
_LINE = b"%b%d.%09d" + 7 * b" %.9f" + b"\n"


def is_in_metres(pose: Pose) -> bool:
    return pose.metric and pose.state in (State.TRACKING, State.COASTING)


class TrajectoryWriter:
    """Writes each tracked pose at once and as a whole line, so the file is always complete.

    With `metric` it takes the poses in metres instead, also those that the IMU alone carried.
    Where the world may have stepped between two poses, a comment says so.
    """

    def __init__(self, path: Path, *, metric: bool = False) -> None:
        self._path, self._metric = path, metric
        self._resets: int | None = None
        self._worlds = 1
        self._starts: list[str] = []
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("wb", buffering=0)
        except OSError as error:
            raise cannot_write(path, error.strerror) from None

    def write(self, pose: Pose) -> None:
        if not (is_in_metres(pose) if self._metric else pose.tracked):
            return
        seconds, nanoseconds = divmod(abs(pose.time_ns), 10**9)
        sign = b"-" if pose.time_ns < 0 else b""
        line = _LINE % (sign, seconds, nanoseconds, *pose.position, *pose.orientation)
        if self._resets not in (None, pose.resets):
            line = f"{NEW_WORLD}\n".encode() + line
            self._worlds += 1
            self._starts += [f"{pose.time_ns / 1e9:.3f} s"] * (len(self._starts) < _MOST_NAMED)
        self._resets = pose.resets
        try:
            self._file.write(line)
        except OSError as error:
            raise cannot_write(self._path, error.strerror) from None

    def close(self) -> None:
        self._file.close()
        if self._starts:
            starts = ", ".join(self._starts) + " and so on" * (self._worlds - 1 > _MOST_NAMED)
            _log.warning(
                "%s holds %d separate worlds: a line `%s` marks where one begins, at %s",
                *(self._path, self._worlds, NEW_WORLD, starts),
            )

    def __enter__(self) -> "TrajectoryWriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
