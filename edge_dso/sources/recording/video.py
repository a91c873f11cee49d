"""A video file, decoded by OpenCV."""

import logging
import os
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from edge_dso.errors import InputError
from edge_dso.extras import require
from edge_dso.files.images import check_size
from edge_dso.files.rows import NS_PER_SECOND
from edge_dso.frame import Frame
from edge_dso.sources.recording.timing import ASSUMED_FPS

_log = logging.getLogger(__name__)

SUFFIXES = (
    *(".264", ".avi", ".h264", ".h265", ".hevc", ".m4v", ".mjpeg", ".mjpg", ".mkv"),
    *(".mov", ".mp4", ".mpeg", ".mpg", ".mts", ".ts", ".webm", ".wmv", ".y4m"),
)
_MOST_FAILURES_IN_A_ROW = 30


class Video:
    def __init__(self, path: Path) -> None:
        # FFmpeg and OpenCV would print their own errors beside ours.
        os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
        os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
        self._cv2 = cv2 = require("cv2", "opencv")
        self._path = path
        with self._opened() as capture:
            width = int(capture.get(cv2.CAP_PROP_FRAME_WIDTH))
            check_size(path, width, int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT)))
            # A bare stream, as from a Pi's camera, states neither its length nor its rate.
            count, fps = capture.get(cv2.CAP_PROP_FRAME_COUNT), capture.get(cv2.CAP_PROP_FPS)
        self._count = int(count) if 0 < count < 1e9 else 0
        self._period_ns = round(NS_PER_SECOND / (fps if 0 < fps <= 1000 else ASSUMED_FPS))

    def __len__(self) -> int:
        """The length that the file states; zero if it states none."""
        return self._count

    def __iter__(self) -> Generator[Frame, None, None]:
        cv2 = self._cv2
        time_ns = None
        with self._opened() as capture:
            for colour in self._decoded(capture):
                stated_ns = round(capture.get(cv2.CAP_PROP_POS_MSEC) * 1e6)
                if time_ns is None or stated_ns > time_ns:
                    time_ns = max(stated_ns, 0)
                else:
                    time_ns += self._period_ns
                yield Frame(cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY), time_ns)
        if time_ns is None:
            raise self._undecodable()

    def first_size(self) -> tuple[str, tuple[int, int]]:
        height, width = next(iter(self)).pixels.shape
        return str(self._path), (width, height)

    def _decoded(self, capture: Any) -> Iterator[Any]:
        """OpenCV reports a damaged frame just as it does the end, so read on to tell them apart."""
        failures = 0
        while failures < _MOST_FAILURES_IN_A_ROW:
            decoded, colour = capture.read()
            if not decoded:
                failures += 1
                continue
            if failures:
                _log.warning("%s: skipped %d frames that cannot be decoded", self._path, failures)
            failures = 0
            yield colour

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        # An absolute path cannot be taken for a URL.
        capture = self._cv2.VideoCapture(str(self._path.absolute()), self._cv2.CAP_FFMPEG)
        try:
            if not capture.isOpened():
                raise self._undecodable()
            yield capture
        finally:
            capture.release()

    def _undecodable(self) -> InputError:
        return InputError(f"{self._path} cannot be decoded: copy it again, or convert it to MP4")
