"""A camera that opens and streams, but never sends a frame, times out with a message."""

import logging

import pytest

from edge_dso.config import load_config
from edge_dso.errors import InputError
from edge_dso.pipeline.live import fly
from edge_dso.pipeline.outputs import Outputs
from edge_dso.pipeline.record import record
from edge_dso.pipeline.stop import StopRequest
from edge_dso.sources.v4l2 import sensor

TIMED_OUT = "video0 has stalled: check its cable"


@pytest.fixture
def config(driver, write_config, monkeypatch):
    driver.stalled = True
    monkeypatch.setattr(sensor, "FIRST_FRAME_S", 0.01)
    return load_config(write_config(driver.size, {"device": str(driver.path)}))


def test_run_says_so(config, caplog):
    class StopOnceTold:
        requested = property(lambda _: "no_camera" in caplog.text)

    caplog.set_level(logging.INFO)
    stats = fly(config, Outputs(), StopOnceTold(), record_into=None)
    assert TIMED_OUT in caplog.text and stats["camera_faults"] > 0


def test_record_gives_up(config, tmp_path):
    with pytest.raises(InputError, match=TIMED_OUT):
        record(config, tmp_path / "out", None, StopRequest())
    assert not (tmp_path / "out").exists()
