"""The reader of long tables: exact numbers, names and units, and files of many blocks."""

import random
from decimal import Decimal

import numpy as np
import pytest

from edge_dso.errors import InputError
from edge_dso.files import text
from edge_dso.files.clock import clock_in, named_time_column
from edge_dso.files.table import Clock, Table

SECONDS = Clock(0, 10**9)


@pytest.fixture
def table(tmp_path):
    def table(content):
        (tmp_path / "t.txt").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return Table(tmp_path / "t.txt")

    return table


def numeral(rng):
    value = rng.choice([-1, 1]) * 10 ** rng.uniform(-30, 30) * rng.choice([0, 1, 1, 1])
    usual = rng.uniform(-10, 10)
    return rng.choice(
        [
            *(repr(value), f"{value:.18e}", f"{value:+.3E}", f"{value:.40f}"),
            *(repr(usual), f"{usual:.17g}", f"{usual:.6f}", f"{usual:.0f}.", ".5"),
            str(2**53 + rng.randrange(9)),
            str(rng.randrange(10**21)),
        ]
    )


def test_numbers_are_those_that_python_reads_to_the_last_bit(table):
    rng = random.Random(0)
    cells = [numeral(rng) for _ in range(30_000)]
    values = table("\n".join(cells) + "\n").read(None, [0]).values
    assert values[:, 0].tolist() == [float(cell) for cell in cells]


@pytest.mark.parametrize("form", ["{:.7f}", "{:.0f}", "{:g}", "{!r}", "{:.18e}"])
def test_plain_decimals_are_right_to_a_bit_or_two_and_short_ones_to_the_last(table, form):
    rng = random.Random(3)
    sizes = rng.choices([1, 100, 0, 1e-5, 1e-17], [100, 20, 5, 1, 1], k=6000)
    cells = np.reshape([form.format(size * rng.uniform(-1, 1)) for size in sizes], (-1, 3))
    values = table("".join(",".join(row) + "\n" for row in cells)).read(None, [0, 1, 2]).values
    np.testing.assert_array_max_ulp(values, cells.astype(float), 0 if "f" in form else 2)


def test_a_damaged_block_is_read_as_its_rows_are_one_by_one(table, monkeypatch):
    def outcome(content):
        try:
            read = table(content).read(SECONDS, [1, 2], may_lack=[2])
        except InputError as error:
            return str(error)
        return read.lines.tolist(), read.times_ns.tolist(), [f"{v:.12g}" for v in read.values.flat]

    rng, contents = random.Random(4), []
    for gap in rng.choices([" ", ",", "\t", "; "], k=1500):
        letters = list(f"1.25{gap}-0.5{gap}3.5e-05\n" * 3)
        for _ in range(rng.randrange(1, 3)):
            letters[rng.randrange(len(letters))] = rng.choice(
                [*".-+e 7\n", gap, "", "..", gap + "9" * 20]
            )
        contents.append(f"1.25{gap}2{gap}3\n" * 5 + "".join(letters))
    at_once = list(map(outcome, contents))
    monkeypatch.setattr("edge_dso.files.bulk.load", lambda *_: None)
    assert at_once == list(map(outcome, contents))
    assert 100 < sum(isinstance(each, tuple) for each in at_once) < 1400


@pytest.mark.parametrize("header", ["", "# seconds pascals\n", "logger,7\nrate,10\nt,p\n"])
def test_a_table_of_one_value_is_read_below_any_settings(table, header):
    opened = table(header + "100.037 101325.125\n100.137 101324.500\n")
    read = opened.read(clock_in(opened, named_time_column(opened) or 0), [1])
    assert read.times_ns.tolist() == [100_037_000_000, 100_137_000_000]
    assert read.values.tolist() == [[101325.125], [101324.5]]


@pytest.mark.parametrize("unit_ns", [1, 1000, 10**9])
def test_times_are_exact_however_they_are_spelled(table, unit_ns):
    rng = random.Random(1)
    exact = [
        Decimal(rng.randrange(-(10**digits), 10**digits)) / 100 / unit_ns
        for digits in rng.choices(range(1, 21), k=5000)
    ]
    cells = [rng.choice(["{:f}", "{:e}", "{:E}"]).format(value) for value in exact]
    times_ns = table("\n".join(cells) + "\n").read(Clock(0, unit_ns)).times_ns
    assert times_ns.tolist() == [round(value * unit_ns) for value in exact]


def test_a_table_survives_any_mixture_of_habits_and_any_block_size(table, monkeypatch):
    rng = random.Random(2)
    monkeypatch.setattr("edge_dso.files.table._START_BYTES", 150)
    for _ in range(300):
        monkeypatch.setattr(text, "_BLOCK_BYTES", rng.choice([33, 101, 4096]))
        values = [[round(rng.uniform(-9, 9), 4) for _ in range(3)] for _ in range(12)]
        mark = rng.choice(".,")
        gap = rng.choice([" ", "   ", "\t", ";", "; ", *([",", ", "] if mark == "." else [])])
        quote, end = rng.choice(["", '"']), rng.choice(["", " ", gap])
        lines = [
            rng.choice(["", "", "", " ", "\n", "# note, é\n"])
            + gap.join(quote + f"{value:.4f}".replace(".", mark) + quote for value in row)
            + rng.choice([end, end, end, "  # 1.5"])
            for row in values
        ]
        content = rng.choice(["", "A title\n", f"x{gap}y{gap}z\n"]) + "\n".join([*lines, ""])
        content = content.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
        read = table(content.encode(rng.choice(["utf-8", "utf-16", "cp1252"]))).read(
            None, [0, 1, 2]
        )
        assert read.values.tolist() == values, content


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1.5,,3", "cell is empty"),
        (",2,3", "cell is empty"),
        ("1.5,2", "it has 2 values"),
        ("1.5,2,3,4", "it has 4 values"),
        ('1.5,"1,403.5",3', "comma in 1,403.5"),
        *(
            (f"1.5,{cell},3", "not a number")
            for cell in ["1_0", "nan", "1.2.3", "1e", "1e1.5", "--1", "-", "1-2"]
        ),
        ("1.5,1e999,3", "too large"),
        ("1e11,2,3", "too large a time"),
    ],
)
def test_a_bad_row_far_down_is_refused_with_its_line(table, line, cause):
    with pytest.raises(InputError, match=f"t.txt, line 70002: .*{cause}"):
        table("t,a,b\n" + "1.5,2,3\n" * 70_000 + line + "\n1.5,2,3\n").read(SECONDS, [1, 2])


@pytest.mark.parametrize("gap", [",", ";", "\t"])
def test_an_empty_cell_keeps_its_place(table, gap, caplog):
    content = "t,note,a,b\n1.5,,2,3\n2.5,a b c,,4\n,x,1,1\n3.5,,#N/A,\n".replace(",", gap)
    read = table(content).read(SECONDS, [2, 3], word=1, may_lack=[0, 2, 3])
    np.testing.assert_array_equal(read.values, [[2, 3], [np.nan, 4], [np.nan, np.nan]])
    assert (read.words, read.lines.tolist()) == (["", "a b c", ""], [2, 3, 5])
    assert "1 lines without a time" in caplog.text


@pytest.mark.parametrize(
    ("header", "rows", "expected_ns"),
    [
        ("a,time [ms]", "7.5,20\n7.5,40", [20e6, 40e6]),
        ("a,TimeUS", "7.5,20\n7.5,40", [20e3, 40e3]),
        ("a,time\n-,(ms)", "7.5,20\n7.5,40", [20e6, 40e6]),
        ("a,time_ms\n# taken indoors, at noon", "7.5,20\n7.5,40", [20e6, 40e6]),
        (",time_ms", "0,20\n1,40", [20e6, 40e6]),
        ("# exposure time (ms)   time (us)", "7 20\n7 40", [20e3, 40e3]),
        ("a,time", "7.5,1700000000000\n7.5,1700000000020", [17e17, 17 * 10**17 + 20 * 10**6]),
        ("#timestamp [ns],a", "1.5,7\n1.75,7", [1.5e9, 1.75e9]),
        ("%time,field.header.stamp [ns]", "8,20\n9,40", [20, 40]),
        ("header.stamp.sec,header.stamp.nanosec", "1,999999999\n2,5", [2e9 - 1, 2e9 + 5]),
        ("a time", "7 1970-01-01 00:00:01.5\n7 1970-01-01T01:00:02+01:00", [1.5e9, 2e9]),
    ],
)
def test_the_time_is_found_with_its_unit(table, header, rows, expected_ns):
    opened = table(f"{header}\n{rows}\n")
    times_ns = opened.read(clock_in(opened, named_time_column(opened))).times_ns
    assert times_ns.tolist() == [int(each) for each in expected_ns]


def test_a_file_over_the_limit_is_refused(tmp_path):
    (tmp_path / "t.txt").write_text("1 2\n" * 2**19)
    with pytest.raises(InputError, match="limit of 1 MB"):
        Table(tmp_path / "t.txt", most_bytes=2**20)
