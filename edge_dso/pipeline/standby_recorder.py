"""The configured recording, whose drive may be absent, late or hung. Poses never wait for it."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path

from edge_dso.aids.kinds import Aid
from edge_dso.aids.samples import Batch
from edge_dso.errors import InputError
from edge_dso.imu import Readings
from edge_dso.odometry.frame import Frame
from edge_dso.sources.recording.recorder import Recorder, next_recording_folder

_log = logging.getLogger(__name__)
_FIRST_TRY_S = 1.0
"""Enough for a drive that is there, so that its recording has the first frame too."""
_RETRY_S = 2.0


class StandbyRecorder:
    """Begins a new numbered recording under `parent` as soon as it can. Until then, drops all."""

    def __init__(self, parent: Path, begin: Callable[[Path], Recorder]) -> None:
        self._recorder: Recorder | None = None
        self._tried, self._closed = threading.Event(), threading.Event()
        # On a thread, since an automount whose drive is missing blocks for a minute and more.
        threading.Thread(target=self._stand_by, args=(parent, begin), daemon=True).start()
        if not self._tried.wait(_FIRST_TRY_S):
            _log.warning("not recording yet: %s does not answer", parent)

    def add(self, frame: Frame) -> None:
        if self._recorder:
            self._recorder.add(frame)

    def add_readings(self, readings: Readings) -> None:
        if self._recorder:
            self._recorder.add_readings(readings)

    def add_samples(self, aid: Aid, batch: Batch) -> None:
        if self._recorder:
            self._recorder.add_samples(aid, batch)

    def close(self) -> None:
        self._closed.set()
        if self._recorder:
            self._recorder.close()

    def _stand_by(self, parent: Path, begin: Callable[[Path], Recorder]) -> None:
        while self._recorder is None and not self._closed.is_set():
            try:
                self._recorder = begin(folder := next_recording_folder(parent))
                _log.info("recording into %s", folder)
            except (InputError, OSError) as error:
                if not self._tried.is_set():
                    _log.warning("not recording: %s", error)
            self._tried.set()
            self._closed.wait(_RETRY_S)
