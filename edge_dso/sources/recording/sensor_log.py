"""A sensor's readings in a recording, as lines of text."""

import os
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, Generic, TypeVar

_BACKLOG_BATCHES = 3000  # which come one a frame, and are small

Batch = TypeVar("Batch")


class SensorLog(Generic[Batch]):
    """One thread may add while another writes."""

    def __init__(self, path: Path, header: str, lines_of: Callable[[Batch], list[str]]) -> None:
        self.written = 0
        self._path, self._header, self._lines_of = path, header, lines_of
        self._batches: deque[Batch] = deque(maxlen=_BACKLOG_BATCHES)
        self._file: BinaryIO | None = None

    def add(self, batch: Batch) -> None:
        self._batches.append(batch)

    def write(self) -> None:
        while self._batches:
            if self._file is None:  # only now: an empty file would promise a sensor
                self._file = self._path.open("wb", buffering=0)
                self._file.write(f"# {self._header}\n".encode())
            lines = self._lines_of(self._batches.popleft())
            self._file.write("".join(lines).encode())
            self.written += len(lines)

    def sync(self) -> None:
        if self._file:
            os.fsync(self._file.fileno())

    def close(self) -> None:
        if self._file:
            self._file.close()
