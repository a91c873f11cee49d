"""Writing poses in the TUM format: `seconds x y z qx qy qz qw`, camera to world."""

from pathlib import Path

from edge_dso.files.atomic import cannot_write
from edge_dso.pose import Pose

_LINE = b"%b%d.%09d" + 7 * b" %.9f" + b"\n"


class TrajectoryWriter:
    """Writes each tracked pose at once and as a whole line, so the file is always complete."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("wb", buffering=0)
        except OSError as error:
            raise cannot_write(path, error.strerror) from None

    def write(self, pose: Pose) -> None:
        """Add `pose`, unless it is not tracked."""
        if not pose.tracked:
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
