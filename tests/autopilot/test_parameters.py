"""What `doctor` says of the parameters that the link has read, and the file that it writes."""

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

import pytest
import yaml
from stand_in_autopilot import Autopilot, InRealTime, UdpWire

from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.config import Config, PublishConfig
from edge_dso.service.doctor.autopilot import checks
from edge_dso.service.doctor.parameters import check_parameters
from edge_dso.stream.publisher import Publisher

ORIGIN = 47.0, 8.0, 400.0
SOURCES = "POSXY", "VELXY", "POSZ", "VELZ", "YAW"


def source_set(number, *sources):
    return {f"EK3_SRC{number}_{name}": s for name, s in zip(SOURCES, sources, strict=True)}


AS_BOUGHT = {
    "ArduPilot": {"VISO_TYPE": 1, "GPS1_TYPE": 1, "COMPASS_USE": 1, "VISO_POS_X": 0.0}
    | source_set(1, 3, 3, 1, 3, 1)
    | source_set(2, 0, 0, 1, 0, 0),
    "PX4": {"EKF2_EV_CTRL": 0, "EKF2_HGT_REF": 1, "EKF2_GPS_CTRL": 7, "SYS_HAS_GPS": 1},
}


@pytest.fixture
def advise(bench):
    def advise(kind, changed, *, poses=False, path=None, **config):
        made = bench(kind, **config)
        made.autopilot.parameters = AS_BOUGHT[kind] | changed
        made.run(8, **({"quality": 80} if poses else {}))
        findings = check_parameters(made.link.status(), AutopilotConfig(**config), path)
        return [f"{finding.verdict.value} {finding.words}" for finding in findings]

    return advise


def names_in(lines):
    return {line.split()[2]: line.split()[4][:-1] for line in lines if line.split()[1] == "set"}


def test_beside_gps_vision_is_ardupilots_second_set_and_nothing_is_switched_off(advise):
    lines = advise("ArduPilot", {})
    assert names_in(lines) == {f"EK3_SRC2_{s}": "6" for s in ("POSXY", "VELXY")} | {
        "EK3_SRC2_YAW": "1"
    }
    assert "RCn_OPTION 90" in lines[-1]
    assert advise("ArduPilot", source_set(2, 6, 6, 1, 6, 1), origin=ORIGIN)[0].startswith("ok")


def test_beside_gps_px4_keeps_its_gps_its_compass_and_its_height(advise):
    assert names_in(advise("PX4", {})) == {"EKF2_EV_CTRL": "5"}
    assert names_in(advise("PX4", {"EKF2_EV_CTRL": 5, "EKF2_HGT_REF": 3})) == {"EKF2_HGT_REF": "1"}


def test_an_origin_in_the_config_means_that_there_is_no_gps(advise):
    changes = names_in(advise("ArduPilot", {}, origin=ORIGIN))
    assert changes["EK3_SRC1_POSXY"] == "6" and changes["GPS1_TYPE"] == "0"
    lines = advise("PX4", {}, origin=ORIGIN)
    assert names_in(lines)["EKF2_EV_CTRL"] == "15" and "frame: ned" in lines[-1]


@pytest.mark.parametrize(("delay_ms", "wanted"), [(10, "23"), (30, None), (80, "23")])
def test_the_delay_is_checked_against_the_poses_own(advise, delay_ms, wanted):
    lines = advise("ArduPilot", {"VISO_DELAY_MS": delay_ms}, poses=True)
    assert names_in(lines).get("VISO_DELAY_MS") == wanted


def test_without_poses_only_the_default_delay_is_doubted(advise):
    assert any("still the default" in line for line in advise("ArduPilot", {"VISO_DELAY_MS": 10}))
    assert not any("VISO_DELAY" in line for line in advise("ArduPilot", {"VISO_DELAY_MS": 40}))


@pytest.mark.parametrize(("loop_hz", "wanted"), [(50, "250"), (300, None)])
def test_a_loop_too_slow_for_the_imu_is_to_be_changed(advise, loop_hz, wanted):
    lines = advise("ArduPilot", {"SCHED_LOOP_RATE": loop_hz})
    assert names_in(lines).get("SCHED_LOOP_RATE") == wanted


def rows_of(path):
    return [line for line in path.read_text().splitlines() if not line.startswith("#")]


def test_qgroundcontrol_gets_five_columns_with_the_types(advise, tmp_path):
    advise("PX4", {"EKF2_EV_POS_X": 0.25}, path=tmp_path / "a.params")
    assert rows_of(tmp_path / "a.params") == [
        "7\t1\tEKF2_EV_CTRL\t5\t6",
        "7\t1\tEKF2_EV_POS_X\t0\t9",
    ]


def test_doctor_writes_a_file_for_mission_planner_and_no_parameter(edge_dso, tmp_path):
    config, out = tmp_path / "c.yaml", tmp_path / "a.param"
    with InRealTime(Autopilot(UdpWire())) as autopilot:
        autopilot.parameters = AS_BOUGHT["ArduPilot"]
        config.write_text(yaml.safe_dump({"autopilot": {"address": autopilot.wire.address}}))
        result = edge_dso("doctor", "--config", config, "--only", "parameters", "--parameters", out)
    assert result.returncode == 1 and not autopilot.of_type("PARAM_SET")
    assert rows_of(out) == ["EK3_SRC2_POSXY,6", "EK3_SRC2_VELXY,6", "EK3_SRC2_YAW,1"]


@pytest.mark.parametrize(
    ("name", "words"), [("a.txt", "Mission Planner"), ("a.param", "not written")]
)
def test_a_file_that_cannot_be_made_is_named(edge_dso, tmp_path, name, words):
    (config := tmp_path / "c.yaml").write_text("{}")
    out = tmp_path / name
    result = edge_dso("doctor", "--config", config, "--only", "parameters", "--parameters", out)
    assert result.returncode == 2 and words in result.stderr and not out.exists()


def test_an_autopilot_that_was_deaf_at_first_is_asked_again(bench):
    bench = bench("PX4")
    bench.run(4)
    assert bench.status("parameters") == {}
    bench.autopilot.parameters = AS_BOUGHT["PX4"]
    bench.run(2)
    assert bench.status("parameters") == AS_BOUGHT["PX4"]


def test_while_the_service_runs_doctor_judges_what_that_has_read(bench, endpoint):
    bench = bench()
    bench.autopilot.parameters = AS_BOUGHT["ArduPilot"] | {"VISO_DELAY_MS": 90}
    bench.run(8, quality=80)
    config = Config(autopilot=AutopilotConfig(bench.wire.address), publish=PublishConfig(endpoint))
    with closing(Publisher(endpoint)) as service, ThreadPoolExecutor() as doctor:
        findings = doctor.submit(checks(config, service_runs=True)["parameters"])
        while not wait([findings], 0.05).done:
            service.send_status({"autopilot": bench.link.status()})
    assert any("VISO_DELAY_MS to 23, from 90" in finding.words for finding in findings.result())
