"""The configured recording, on a drive that is absent, late or hung."""

import threading
import time
from contextlib import closing
from functools import partial

import numpy as np

from edge_dso.odometry.frame import Frame
from edge_dso.pipeline import standby_recorder
from edge_dso.pipeline.standby_recorder import StandbyRecorder
from edge_dso.sources.recording.recorder import Recorder

FRAME = Frame(np.zeros((32, 32), np.uint16), 0)


def test_a_drive_that_comes_late_is_recorded_on(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(standby_recorder, "_RETRY_S", 0.001)
    monkeypatch.setattr(standby_recorder, "_FIRST_TRY_S", 60)
    drive = tmp_path / "usb"
    drive.touch()  # root could write into an empty mount point
    with closing(StandbyRecorder(drive / "flights", partial(Recorder, camera=None))) as recorder:
        recorder.add(FRAME)
        drive.unlink()
        give_up_at = time.monotonic() + 60
        while not (drive / "flights/0001/images/0000000.pgm").exists():
            assert time.monotonic() < give_up_at
            recorder.add(FRAME)
            time.sleep(0.01)
    assert caplog.text.count("not recording") == 1


def test_a_drive_that_does_not_answer_holds_up_nothing(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(standby_recorder, "_FIRST_TRY_S", 0)
    answered = threading.Event()

    def hang(folder):
        answered.wait()

    with closing(StandbyRecorder(tmp_path, hang)) as recorder:
        recorder.add(FRAME)
    assert "does not answer" in caplog.text
    answered.set()
