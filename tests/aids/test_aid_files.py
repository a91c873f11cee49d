"""range.txt, baro.txt and range-finder.yaml, as people and their tools write them."""

import random
from contextlib import closing, suppress

import numpy as np
import pytest

from edge_dso import InputError
from edge_dso.aids.folder import find_placement
from edge_dso.aids.kinds import PRESSURE, RANGE
from edge_dso.aids.placement import Placement
from edge_dso.aids.samples import RecordedSamples, as_samples
from edge_dso.aids.samples_file import read_samples
from edge_dso.sources.recording.recorder import Recorder

TIMES_MS = 100_000 + 50 * np.arange(40)
VALUES = {RANGE: 1.5 + 0.01 * np.arange(40), PRESSURE: 96_000.5 - np.arange(40)}
SPAN = 100 * 10**9, 102 * 10**9


@pytest.fixture
def read(tmp_path):
    def read(aid, text, span=SPAN):
        (tmp_path / aid.file_name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_samples(tmp_path / aid.file_name, aid, span)

    return read


def table(aid, header="", row="{s:.3f} {v:.6f}", unit=1):
    rows = (
        row.format(n=n, s=ms / 1000, ms=ms, us=1000 * ms, ns=10**6 * ms, v=value / unit)
        for n, (ms, value) in enumerate(zip(TIMES_MS, VALUES[aid], strict=True))
    )
    return "".join(f"{line}\n" for line in (header, *rows) if line)


ROSTOPIC = "%time,field.header.seq,field.header.stamp,field.header.frame_id,"


@pytest.mark.parametrize(
    ("aid", "header", "row", "unit"),
    [
        (RANGE, "", "{s} {v}", 1),
        (RANGE, "", "{ms},{v}", 1),
        (RANGE, "", "{ns};{v}", 1),
        (RANGE, "# seconds metres", "{s} {v}", 1),
        (RANGE, "# lidar timestamps", "{s} {v}", 1),
        (RANGE, "# seconds feet", "{s} {v}", 0.3048),
        (RANGE, "time [ms],range [cm]", "{ms},{v}", 0.01),
        (RANGE, "Time (s)\tDistance (in)", "{s}\t{v}", 0.0254),
        (RANGE, "t,range in cm", "{s},{v}", 0.01),
        (RANGE, "distance_mm,strength,time_us", "{v},900,{us}", 0.001),
        (RANGE, "id,time,range_std,range", "{n},{s},0.1,{v}", 1),
        (RANGE, "time,range_mode,lidar", "{s},2,{v}", 1),
        (RANGE, "time,range_raw,range_m", "{s},900,{v}", 1),
        (RANGE, "time,lidar_signal,lidar_cm", "{s},900,{v}", 0.01),
        (RANGE, "time,min_range[m],max_range[m],range[cm]", "{s},0.2,7,{v}", 0.01),
        (RANGE, "TimeUS,Instance,Dist,Stat,Orient", "{us},0,{v},4,25", 1),
        (
            RANGE,
            "timestamp,device_id,min_distance,max_distance,current_distance,variance",
            "{us},7,0.2,7,{v},0",
            1,
        ),
        (
            RANGE,
            ROSTOPIC + "field.radiation_type,field.field_of_view,field.min_range,field.max_range,"
            "field.range",
            "{ns}7,{n},{ns},lidar,1,0.05,0.2,7,{v}",
            1,
        ),
        (PRESSURE, "", "{s} {v}", 1),
        (PRESSURE, "# seconds pascals", "{s} {v}", 1),
        (PRESSURE, "# seconds hPa", "{s} {v}", 100),
        (PRESSURE, "# seconds pressure[hPa]", "{s} {v}", 100),
        (PRESSURE, "time,temp_c,pressure_mbar", "{s},21,{v}", 100),
        (PRESSURE, "time;Pressure (kPa)", "{s};{v}", 1000),
        (PRESSURE, "time,pressure_inHg", "{s},{v}", 3386.389),
        (PRESSURE, "time,ground_pressure,pressure", "{s},101325,{v}", 1),
        (PRESSURE, "time,dynamic_pressure,static_pressure", "{s},12,{v}", 1),
        (PRESSURE, "TimeUS,I,Alt,Press,Temp", "{us},0,1.5,{v},21", 1),
        (PRESSURE, "t,pressure_alt,diff_pressure,abs_pressure[hPa]", "{s},450,0,{v}", 100),
        (PRESSURE, ROSTOPIC + "field.fluid_pressure,field.variance", "{ns}7,{n},{ns},b,{v},0", 1),
    ],
)
def test_any_layout_gives_the_same_readings(read, aid, header, row, unit, caplog):
    samples = read(aid, table(aid, header, row, unit))
    assert not caplog.records
    assert samples["time_ns"].tolist() == (10**6 * TIMES_MS).tolist()
    assert samples["value"] == pytest.approx(VALUES[aid], rel=1e-9)


def test_a_choice_between_two_columns_is_said(read, caplog):
    read(RANGE, table(RANGE, "time,range_front,range_down", "{s},9,{v}"))
    assert "more than one range: the first is taken, at 'range front'" in caplog.text


def test_a_spreadsheets_export_is_read_alike(read):
    text = table(RANGE, "Zeit (s);Abstand (cm)", "{s};{v:.1f}", 0.01).replace(".", ",")
    samples = read(RANGE, text.replace("\n", "\r\n").encode("utf-16"))
    assert samples["value"] == pytest.approx(VALUES[RANGE])


@pytest.mark.parametrize(("step", "step_ns"), [(1, 10**9), (2, 2 * 10**9), (0.5, 500_000)])
def test_the_imus_times_tell_a_slow_sensors_seconds_from_a_fast_ones_milliseconds(
    read, step, step_ns
):
    samples = read(RANGE, "".join(f"{step * n} 2\n" for n in range(50)), (0, 50 * step_ns))
    assert samples["time_ns"].tolist() == [step_ns * n for n in range(50)]


def test_lines_without_an_echo_are_left_out_and_strays_are_sorted(read):
    lines = ["0 1.5", "1 nan", "2 0", "3 -1", "4 inf", "6 1.7", "5 1.6", "6 1.7", "7 1.8", "8"]
    samples = read(RANGE, "".join(f"100.{line}\n" for line in lines))
    assert samples["value"].tolist() == [1.5, 1.6, 1.7, 1.8]
    limited = "time,min_range,max_range,range\n100.0,0.2,7,7\n100.1,0.2,7,3\n100.2,0.2,7,0.1\n"
    assert read(RANGE, limited)["value"].tolist() == [3]
    limited = limited.replace("min_range,max_range", "range_min,range_max")
    assert read(RANGE, limited)["value"].tolist() == [3]


@pytest.mark.parametrize("aid", [RANGE, PRESSURE])
@pytest.mark.parametrize("text", ["", "\n", "# seconds metres\n", "time,value\n", "100 nan\n"])
def test_an_empty_file_has_no_readings(read, aid, text):
    assert len(read(aid, text)) == 0


@pytest.mark.parametrize(
    ("aid", "text", "words"),
    [
        (RANGE, table(RANGE, row="{s} {v} 900"), "3 columns, and no header that names the range"),
        (RANGE, table(RANGE, row="{v}"), "is 1 column"),
        (RANGE, table(RANGE, "time,range [counts]", "{s},{v}"), "[counts] is not a known unit"),
        (RANGE, table(RANGE) + "102.1 far\n", "line 41"),
        (RANGE, table(RANGE, "t,Instance,Dist", "{s},0,{v}\n{s},1,5"), "several sensors"),
        (PRESSURE, table(PRESSURE, unit=100), "as in `# seconds pressure[hPa]`"),
        (PRESSURE, table(PRESSURE, "# seconds hPa"), "correct the unit in its header"),
        (PRESSURE, table(RANGE), "A height will not do"),
        (PRESSURE, table(RANGE, "time,altitude [m]", "{s},{v}"), "[m] is not a known unit"),
        (PRESSURE, table(PRESSURE, row="{s} {v}\n{s}1 {v}") * 2, "the time goes back"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_what_is_in_doubt_is_refused_with_its_cause(read, aid, text, words):
    with pytest.raises(InputError, match=aid.file_name) as error:
        read(aid, text)
    assert words in str(error.value) and "\n" not in str(error.value)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("aid", [RANGE, PRESSURE])
def test_any_damage_is_refused_or_gives_possible_readings_in_order(read, aid):
    choices, whole, read_count = random.Random(0), table(aid, f"# time {aid.name}").encode(), 0
    junk = [b"", b"\n", b" ", b",", b"-", b"e300", b"nan", b"\0", b"\xff", b"9" * 12, b"[ft]"]
    for _ in range(200):
        damaged = bytearray(whole[: choices.choice([len(whole), choices.randrange(1, 80)])])
        for _ in range(choices.randrange(1, 4)):
            at = choices.randrange(len(damaged) + 1)
            damaged[at : at + choices.randrange(3)] = choices.choice(junk)
        with suppress(InputError):
            samples = read(aid, bytes(damaged))
            assert (samples["time_ns"][1:] > samples["time_ns"][:-1]).all()
            assert all(map(aid.can_read, samples["value"]))
            read_count += 1
    assert 20 < read_count < 190


def test_recorded_samples_are_given_once_when_due_and_never_in_a_flood():
    source = RecordedSamples(as_samples(10 * np.arange(1000), np.arange(1000)))
    assert not source.read_until(-1) and source.read_until(10) == [(0, 0), (10, 1)]
    assert not source.read_until(5) and not source.read_until(19)
    assert [value for _, value in source.read_until(10**6)] == list(range(744, 1000))
    assert not source.read_until(10**7)


def test_the_recorder_keeps_what_came_and_where_the_range_finder_is(tmp_path):
    batch, placement = [(10**9 + 1, 1.235), (2 * 10**9, 1.5)], Placement((0.1, 0, 1e-5), (1, 0, 1))
    with closing(Recorder(tmp_path, None, placement=placement)) as recorder:
        recorder.add_samples(RANGE, batch)
        recorder.add_samples(PRESSURE, [])
    assert read_samples(tmp_path / "range.txt", RANGE).tolist() == batch
    assert find_placement([tmp_path]) == placement and not (tmp_path / "baro.txt").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("postion: [0, 0, 0]", "write only `position"),
        ("position: [0, 0]", "give x, y and z"),
        ("position: [0, 0, .nan]", "give it in metres"),
        ("direction: down", "not a number"),
    ],
)
def test_a_bad_placement_is_refused(tmp_path, text, words):
    (tmp_path / "range-finder.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"range-finder\.yaml: .*{words}"):
        find_placement([tmp_path])
