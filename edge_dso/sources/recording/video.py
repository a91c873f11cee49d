"""A video file, decoded by OpenCV."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from edge_dso.errors import InputError
from edge_dso.extras import require
from edge_dso.files import h264
from edge_dso.files.images import check_size
from edge_dso.files.rows import NS_PER_SECOND
from edge_dso.odometry.frame import Frame
from edge_dso.sources.recording.footage import Footage
from edge_dso.sources.recording.levels import FRAMES_SAMPLED, Pixels
from edge_dso.sources.recording.timing import ASSUMED_FPS
from edge_dso.sources.recording.video_times import times_beside

_log = logging.getLogger(__name__)

_H264_SUFFIXES = (".264", ".h264")
_BARE_SUFFIXES = (*_H264_SUFFIXES, ".265", ".h265", ".hevc", ".mjpeg", ".mjpg")
SUFFIXES = (
    *_BARE_SUFFIXES,
    *(".avi", ".m4v", ".mkv", ".mov", ".mp4", ".mpeg", ".mpg", ".mts", ".ts", ".webm", ".wmv"),
    ".y4m",
)
_BARE_STARTS = (b"\0\0\1", b"\0\0\0\1", b"\xff\xd8", b"--")
_MOST_FAILURES_IN_A_ROW = 30
_GREY_16 = int.from_bytes(b"Y1\0\x10", "little")
_MOST_FRAMES_BETWEEN_SAMPLES = 20


class Video(Footage):
    def __init__(self, path: Path, is_timed: bool = True) -> None:
        super().__init__(path)
        # FFmpeg and OpenCV would print their own errors beside ours.
        os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
        os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
        self._cv2 = cv2 = require("cv2", "opencv")
        self._is_turned = False
        with self._opened() as capture:
            width = int(capture.get(cv2.CAP_PROP_FRAME_WIDTH))
            check_size(path, width, int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT)))
            count, fps = capture.get(cv2.CAP_PROP_FRAME_COUNT), capture.get(cv2.CAP_PROP_FPS)
            self._rotation_deg = round(capture.get(cv2.CAP_PROP_ORIENTATION_META)) % 360
            self._is_grey_16 = capture.get(cv2.CAP_PROP_CODEC_PIXEL_FORMAT) == _GREY_16
        self._count = int(count) if 0 < count < 1e9 else 0
        self._entries = times_beside(path, self._count, self._counted) if is_timed else None
        with path.open("rb") as file:
            start = file.read(4096)
        self._is_bare = path.suffix.lower() in _BARE_SUFFIXES and start.startswith(_BARE_STARTS)
        if self._is_bare and path.suffix.lower() in _H264_SUFFIXES:
            fps = h264.stated_fps(start) or fps
        fps = fps if 0 < fps <= 1000 else ASSUMED_FPS
        self._period_ns = round(NS_PER_SECOND / fps)
        if is_timed and self._is_bare and not self._entries:
            _log.warning(
                "%s is a bare stream without times: assuming %g frames a second. To give them, put "
                "a times.txt beside it with a line for each frame, as `rpicam-vid --save-pts` does",
                *(path, fps),
            )

    def __len__(self) -> int:
        """The length that the file states; zero if it states none."""
        return len(self._entries.times_ns) if self._entries else self._count

    def first_size(self) -> tuple[str, tuple[int, int]]:
        height, width = next(self._frames(deep=False)).pixels.shape
        return str(self.path), (width, height)

    def turn_to_fit(self, size: tuple[int, int]) -> None:
        """Frames are used as stored, as photos are, unless only turned ones fit the calibration."""
        self._is_turned = False
        if not self._rotation_deg:
            return
        stored = self.first_size()[1]
        if stored != size:
            self._is_turned = stored == size[::-1]
        elif self._rotation_deg == 180 or size[0] == size[1]:
            _log.warning(
                "%s has a rotation tag, which is ignored: the calibration must be of the pixels as "
                "stored, as `edge-dso calibrate` makes it",
                self.path,
            )

    def _frames(self, deep: bool) -> Iterator[Frame]:
        time_ns, entries = None, self._entries
        with self._opened(deep) as capture:
            for number, pixels in self._decoded(capture):
                stated_ns = round(capture.get(self._cv2.CAP_PROP_POS_MSEC) * 1e6)
                if time_ns is None or (stated_ns > time_ns and not self._is_bare):
                    time_ns = max(stated_ns, 0)
                else:
                    time_ns += self._period_ns
                if entries is None:
                    yield Frame(pixels, time_ns)
                elif number < len(entries.times_ns):
                    exposure_us = float(entries.exposures_us[number])
                    yield Frame(pixels, int(entries.times_ns[number]), exposure_us or None)
        if time_ns is None:
            raise self._undecodable()

    def _samples(self, deep: bool) -> Iterator[Pixels]:
        """From the start, since seeking is slow and not every file allows it."""
        step = min(max(1, len(self) // FRAMES_SAMPLED), _MOST_FRAMES_BETWEEN_SAMPLES)
        return (
            frame.pixels for frame in islice(self._frames(deep), 0, step * FRAMES_SAMPLED, step)
        )

    def _decoded(self, capture: Any) -> Iterator[tuple[int, Pixels]]:
        """OpenCV reports a damaged frame just as it does the end, so read on to tell them apart."""
        cv2 = self._cv2
        number, failures = -1, 0
        while failures < _MOST_FAILURES_IN_A_ROW:
            decoded, image = capture.read()
            if not decoded:
                failures += 1
                continue
            if failures:
                _log.warning("%s: skipped %d frames that cannot be decoded", self.path, failures)
            number, failures = number + failures + 1, 0
            yield number, image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)

    def _counted(self) -> int:
        with self._opened() as capture:
            return sum(iter(capture.grab, False))

    @contextmanager
    def _opened(self, deep: bool = False) -> Iterator[Any]:
        cv2 = self._cv2
        # An absolute path cannot be taken for a URL.
        capture = cv2.VideoCapture(str(self.path.absolute()), cv2.CAP_FFMPEG)
        try:
            if not capture.isOpened():
                raise self._undecodable()
            capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, int(self._is_turned))
            if deep and self._is_grey_16:
                capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
            yield capture
        finally:
            capture.release()

    def _undecodable(self) -> InputError:
        return InputError(f"{self.path} cannot be decoded: copy it again, or convert it to MP4")
