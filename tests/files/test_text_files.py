"""Decoding, splitting into numbers, YAML's limits, and safe writing."""

import os
import random
from pathlib import Path

import pytest

from edge_dso.errors import InputError
from edge_dso.extras import require
from edge_dso.files.atomic import check_writable, write_atomically
from edge_dso.files.rows import data_rows
from edge_dso.files.text import read_text
from edge_dso.files.yaml_file import read_yaml

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.txt"


def test_a_table_survives_any_mixture_of_habits(path):
    rng = random.Random(0)
    for _ in range(400):
        table = [[round(rng.uniform(-2e3, 2e3), 4) for _ in range(3)] for _ in range(4)]
        mark = rng.choice(".,")
        gap = rng.choice(
            [" ", "   ", "\t", ";", "; ", *([",", ", ", " , "] if mark == "." else [])]
        )
        quote = rng.choice(["", '"'])
        lines = [
            rng.choice(["", " ", "\n", "# note, 1\n"])
            + gap.join(quote + f"{value:.4f}".replace(".", mark) + quote for value in row)
            + rng.choice(["", " ", gap, "  # 1.5 é", " // x"])
            for row in table
        ]
        text = rng.choice(["", "A title\n", f"x{gap}y{gap}z\n"]) + "\n".join(lines)
        text = text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
        path.write_bytes(text.encode(rng.choice(ENCODINGS)))
        assert [row.numbers() for row in data_rows(path, read_text(path))] == table, text


def test_times_keep_every_nanosecond():
    rng = random.Random(1)
    for _ in range(300):
        time_ns = rng.randrange(10**18, 2 * 10**18)
        seconds = f"{time_ns // 10**9}.{time_ns % 10**9:09d}"
        [row] = data_rows(Path(), f"{seconds} {time_ns} {time_ns}e-9")
        assert [row.time_ns(column) for column in range(3)] == [time_ns] * 3


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 1,403.5", "comma in 1,403.5"),
        ("1.5 2,5", "comma in 2,5"),
        ("1,,3", "cell is empty"),
        ("1,#N/A,3", "not a number"),
        ("1 1_000", "not a number"),
        ("1 (2.5)", "not a number"),
        ("1 inf", "not a number"),
        ("1 1e999", "too large"),
    ],
)
def test_an_ambiguous_row_is_refused_with_its_line(line, cause):
    with pytest.raises(InputError, match=f"t.txt, line 3: .*{cause}"):
        [row.numbers() for row in data_rows(Path("t.txt"), f"1 2\n\n{line}")]


def test_a_file_that_is_too_large_binary_or_missing_is_refused(path):
    with pytest.raises(InputError, match="No such file"):
        read_text(path)
    path.write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    with pytest.raises(InputError, match="not a text file"):
        read_text(path)
    os.truncate(path, 1 << 33)
    with pytest.raises(InputError, match="limit of 4 MB"):
        read_text(path)


def test_yaml_numbers_aliases_and_tabs_mean_what_people_think(path):
    path.write_text("a: &k [1e-5, 0640, 1.]\t# note\nb:\n\tc:\t*k\n  d: text\n")
    assert read_yaml(path) == {"a": [1e-5, 640, 1], "b": {"c": [1e-5, 640, 1], "d": "text"}}


LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[" * 33 + "]" * 33, "32 levels of nesting"),
        ("[" * 100_000, "nesting"),
        ("a: &a 1\nb: [" + "*a," * 101 + "]", "100 aliases"),
        (LAUGHS, "100000 values"),
        ("&a [*a]", "100000 values"),
        ("#" * (2 << 20), "limit of 1 MB"),
        ("a: 1\na: 2", "line 2: 'a' is given twice"),
        ("a:\n  b:\n\tc: 1", "line 3: it is indented with a tab"),
        ("a: [1", "line 2"),
        ("a: 2024-13-45", "not valid YAML"),
        ("a: !!python/name:os.getcwd", "constructor"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_yaml_is_refused(path, text, cause):
    path.write_text(text)
    with pytest.raises(InputError, match=rf"file\.txt.*{cause}"):
        read_yaml(path)


def test_a_failed_write_leaves_the_old_file_and_no_other(path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(path, b"new")
    assert [(file, file.read_text()) for file in path.parent.iterdir()] == [(path, "old")]


def test_writing_goes_through_a_link_and_keeps_the_permissions(path, tmp_path):
    path.touch(mode=0o600)
    (tmp_path / "link").symlink_to(path)
    write_atomically(tmp_path / "link", b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)


def test_an_unwritable_path_is_known_in_advance(path, tmp_path):
    path.touch()
    check_writable(tmp_path / "new" / "map.ply")
    for bad in (tmp_path, path / "map.ply"):
        with pytest.raises(InputError, match="folder"):
            check_writable(bad)


def test_a_missing_library_names_its_extra():
    with pytest.raises(InputError, match=r"edge-dso\[view\]"):
        require("no_such_module", "view")
