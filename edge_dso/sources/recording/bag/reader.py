"""A bag's topics and messages, whichever ROS and storage wrote it."""

import logging
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from edge_dso.errors import InputError
from edge_dso.extras import require

_log = logging.getLogger(__name__)

_CDR_HEADER = 4
Message = TypeVar("Message")


class Bag:
    """Messages are streamed: only the bag's index is held."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._damaged: set[str] = set()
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
        # The few messages that are used have hardly changed, so a bag need not define them.
        store = types.get_typestore(types.Stores["ROS1_NOETIC" if self._is_ros1 else "ROS2_HUMBLE"])
        self._as_typed = store.deserialize_ros1 if self._is_ros1 else store.deserialize_cdr

    def topics(self, *kinds: str) -> dict[str, int]:
        """Those with messages of one of `kinds`, by default sensor_msgs', and how many each has."""
        types = [kind if "/" in kind else f"sensor_msgs/msg/{kind}" for kind in kinds]
        counts: dict[str, int] = {}
        for connection in self._reader.connections:
            if connection.msgcount and connection.msgtype in types:
                counts[connection.topic] = counts.get(connection.topic, 0) + connection.msgcount
        return dict(sorted(counts.items()))

    def types(self) -> dict[str, str]:
        """Of every topic."""
        return {each.topic: each.msgtype for each in self._reader.connections if each.msgcount}

    def messages(self, topic: str, skipped_share: float = 0) -> Iterator[tuple[int, Any]]:
        """Each with the time that it was taken at. Damage is warned of."""
        is_unstamped = False
        with suppress(Exception):  # the reading meets the damage too, and reports it
            is_unstamped = self._is_unstamped(topic, self._connections(topic))

        def decoded(connection: Any, logged_ns: int, data: bytes) -> tuple[int, Any]:
            message = self._deserialise(data, connection.msgtype)
            return logged_ns if is_unstamped else _stamp_ns(message), message

        return self._each(topic, decoded, skipped_share)

    def unpacked(self, topic: str, layout: str) -> Iterator[tuple[Any, ...]]:
        """The first fields of ROS 2 messages, as `struct` lays them out."""

        def decoded(_connection: Any, _logged_ns: int, data: bytes) -> tuple[Any, ...]:
            return struct.unpack_from(("<" if data[1] & 1 else ">") + layout, data, _CDR_HEADER)

        return self._each(topic, decoded, 0)

    def first_size(self, topic: str) -> int:
        """Of its first message, in bytes; or zero."""
        with suppress(Exception):  # the reading meets the damage too, and reports it
            return len(next(self._reader.messages(self._connections(topic)))[2])
        return 0

    def _each(
        self, topic: str, decoded: Callable[[Any, int, bytes], Message], skipped_share: float
    ) -> Iterator[Message]:
        reader, connections, count, cause = self._reader, self._connections(topic), 0, ""
        start = reader.start_time + int(skipped_share * reader.duration) if skipped_share else None
        try:
            for raw in reader.messages(connections, start=start):
                try:
                    message = decoded(*raw)
                except Exception as error:
                    cause = f" ({_cause(error)})"
                    continue
                count += 1
                yield message
        except Exception as error:
            cause = f" ({_cause(error)})"
        # The reader of MCAP passes over some damage without a word.
        listed = sum(each.msgcount for each in connections)
        if not skipped_share and count < listed and topic not in self._damaged:
            self._damaged.add(topic)
            _log.warning(
                "%s is damaged%s, so that only %d of the %d messages on %s can be read: %s",
                *(self.path, cause, count, listed, topic, _remedy(self.path)),
            )

    def _deserialise(self, data: bytes, kind: str) -> Any:
        if kind == "sensor_msgs/msg/Range" and not self._is_ros1:
            with suppress(Exception):  # since ROS 2 Iron it ends in a variance
                return self._as_typed(data[:-4], kind)
        return self._as_typed(data, kind)

    def _connections(self, topic: str) -> list[Any]:
        return [each for each in self._reader.connections if each.topic == topic]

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
