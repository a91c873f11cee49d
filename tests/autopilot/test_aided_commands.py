"""`run`, `record` and `doctor` with the autopilot's range finder and barometer, in real time."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from stand_in_autopilot import Autopilot, InRealTime, UdpWire
from test_commands import CAMERA, IMU, StandingCamera

from edge_dso.aids.folder import find_placement
from edge_dso.aids.kinds import AIDS
from edge_dso.aids.samples_file import read_samples
from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.camera import save_camera
from edge_dso.config import Config, OdometryConfig, PublishConfig
from edge_dso.imu import save_imu
from edge_dso.pipeline import live, record
from edge_dso.pipeline.outputs import Outputs
from edge_dso.pipeline.stop import StopRequest
from edge_dso.service import doctor
from edge_dso.sources.aids.config import AidsConfig

EXAMPLE = Path(__file__).parents[2] / "tools" / "publish_aid.py"
DOWN = 25


@pytest.fixture
def config(tmp_path, endpoint):
    """Of a vehicle whose autopilot has both sensors."""
    save_camera(CAMERA, tmp_path / "calibration")
    save_imu(IMU, tmp_path / "calibration")
    autopilot = Autopilot(UdpWire())
    autopilot.range_finders = [(1.234, DOWN, 0)]
    with InRealTime(autopilot):
        yield Config(
            calibration=tmp_path / "calibration",
            odometry=OdometryConfig(threads=1),
            publish=PublishConfig(endpoint),
            autopilot=AutopilotConfig(autopilot.wire.address),
            aids=AidsConfig(range_position=(0, 0, 0.1)),
        )


def stand_until_recorded(folder, module, monkeypatch, each_frame=lambda: None):
    def is_done():
        each_frame()
        paths = [folder / aid.file_name for aid in AIDS]
        return all(path.exists() and path.stat().st_size > 300 for path in paths)

    camera = StandingCamera(stop := StopRequest(), is_done)
    monkeypatch.setattr(module, "open_camera", lambda *_, **__: camera)
    return stop


def recorded(folder):
    return [read_samples(folder / aid.file_name, aid)["value"] for aid in AIDS]


def test_they_reach_the_odometry_and_the_services_recording(config, monkeypatch, tmp_path):
    stop = stand_until_recorded(out := tmp_path / "0001", live, monkeypatch)
    stats = live.fly(replace(config, record=tmp_path), Outputs(), stop, None)
    metres, pascals = recorded(out)
    assert metres == pytest.approx(1.234, abs=0.005) and pascals == pytest.approx(96_000, abs=1.1)
    assert stats["aids"]["range"]["readings"] > 5 and stats["aids"]["pressure"]["readings"] > 5
    assert find_placement([out]).position == (0, 0, 0.1)


def test_record_takes_a_range_finder_with_its_own_process_in_place_of_the_autopilots(
    config, monkeypatch, tmp_path
):
    command = [sys.executable, EXAMPLE, "range", endpoint := f"ipc://{tmp_path}/r"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True, bufsize=1) as driver:
        out = tmp_path / "out"
        stop = stand_until_recorded(out, record, monkeypatch, lambda: print(2, file=driver.stdin))
        record.record(replace(config, aids=AidsConfig(range_endpoint=endpoint)), out, None, stop)
    metres, pascals = recorded(out)
    assert set(metres) == {2} and pascals == pytest.approx(96_000, abs=1.1)


def test_doctor_shows_the_range(config):
    [(_, finding)] = doctor.examine(config, only="range")
    assert finding.verdict is doctor.Verdict.OK and "1.2" in finding.words
