"""Writing poses in the TUM format: `seconds x y z qx qy qz qw`, camera to world."""

from pathlib import Path

from edge_dso.files.atomic import cannot_write
from edge_dso.odometry.pose import Pose, State

_LINE = b"%b%d.%09d" + 7 * b" %.9f" + b"\n"


def is_in_metres(pose: Pose) -> bool:
    return pose.metric and pose.state in (State.TRACKING, State.COASTING)


class TrajectoryWriter:
    """Writes each tracked pose at once and as a whole line, so the file is always complete.

    With `metric` it takes the poses in metres instead, also those that the IMU alone carried.
    """

    def __init__(self, path: Path, *, metric: bool = False) -> None:
        self._path, self._metric = path, metric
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
        try:
            self._file.write(
                _LINE % (sign, seconds, nanoseconds, *pose.position, *pose.orientation)
            )
        except OSError as error:
            raise cannot_write(self._path, error.strerror) from None

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> "TrajectoryWriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
