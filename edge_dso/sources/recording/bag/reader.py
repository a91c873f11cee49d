"""A bag's topics and messages, whichever ROS and storage wrote it."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from edge_dso.errors import InputError
from edge_dso.extras import require

_log = logging.getLogger(__name__)


class Bag:
    """Messages are streamed: only the bag's index is held."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._has_warned = False
        self._unstamped: dict[str, bool] = {}
        types = require("rosbags.typesys", "rosbags")
        try:
            self._is_ros1 = path.is_file() and path.name.lower().endswith((".bag", ".bag.active"))
            library = require(f"rosbags.rosbag{1 if self._is_ros1 else 2}", "rosbags")
            self._reader = library.Reader(path)
            self._reader.open()
        except InputError:
            raise
        except Exception as error:  # a damaged bag raises nearly anything
            raise InputError(f"{path} cannot be read ({_cause(error)}): {_remedy(path)}") from None
        # The few messages that are used have never changed, so a bag need not define them.
        store = types.get_typestore(types.Stores["ROS1_NOETIC" if self._is_ros1 else "ROS2_HUMBLE"])
        self._deserialise = store.deserialize_ros1 if self._is_ros1 else store.deserialize_cdr

    def topics(self, *kinds: str) -> dict[str, int]:
        """Those with messages of one of sensor_msgs' `kinds`, and how many each has."""
        counts: dict[str, int] = {}
        for connection in self._reader.connections:
            if connection.msgcount and connection.msgtype in [
                f"sensor_msgs/msg/{k}" for k in kinds
            ]:
                counts[connection.topic] = counts.get(connection.topic, 0) + connection.msgcount
        return dict(sorted(counts.items()))

    def messages(self, topic: str, skipped_share: float = 0) -> Iterator[tuple[int, Any]]:
        """Each with the time that it was taken at. Damage ends them, with a warning."""
        reader = self._reader
        connections = [each for each in reader.connections if each.topic == topic]
        start = reader.start_time + int(skipped_share * reader.duration) if skipped_share else None
        try:
            is_unstamped = self._is_unstamped(topic, connections)
            for connection, logged_ns, data in reader.messages(connections, start=start):
                message = self._deserialise(data, connection.msgtype)
                yield logged_ns if is_unstamped else _stamp_ns(message), message
        except Exception as error:
            if not self._has_warned:
                self._has_warned = True
                _log.warning(
                    "%s is damaged (%s), and is played only as far as that: %s",
                    *(self.path, _cause(error), _remedy(self.path)),
                )

    def _is_unstamped(self, topic: str, connections: list[Any]) -> bool:
        """Some drivers leave the header's stamp at zero. A simulator's first one is zero too."""
        if topic not in self._unstamped:
            first = islice(self._reader.messages(connections), 2)
            stamps = [_stamp_ns(self._deserialise(data, each.msgtype)) for each, _, data in first]
            self._unstamped[topic] = stamps == [0, 0]
            if self._unstamped[topic]:
                _log.warning(
                    "%s in %s has no stamps, so the times at which it was logged are used",
                    *(topic, self.path),
                )
        return self._unstamped[topic]

    def close(self) -> None:
        with suppress(Exception):
            self._reader.close()


def _stamp_ns(message: Any) -> int:
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)


def _cause(error: Exception) -> str:
    return str(error).partition("\n")[0].rstrip(".")[:200] or type(error).__name__


def _remedy(path: Path) -> str:
    names = [each.name for each in path.iterdir()] if path.is_dir() else [path.name]
    if any(".mcap" in name for name in names):
        tool = "`mcap recover`"
    elif any(".db3" in name for name in names):
        tool = "sqlite3's `.recover`, then `ros2 bag reindex`"
    else:
        tool = "`rosbag reindex`"
    return f"copy it again, or if its recording was cut short, repair it with {tool}"
