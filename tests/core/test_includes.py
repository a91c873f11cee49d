"""The core's includes run one way between its folders."""

import re
from pathlib import Path

CSRC = Path(__file__).parents[2] / "csrc"
# Lowest first. A part is a folder, or a file at the top, and includes only from parts before it.
ORDER = "include arena stopwatch math image sensors filter window selfcal tracking"
ORDER = [*ORDER.split(), "shutter", "aids", "mapping", "startup", "output", "estimator", "edge_dso"]


def part_of(name):
    return "include" if name == "edge_dso.h" else re.split(r"[/.]", name)[0]


def test_each_part_includes_only_from_lower_ones():
    includes = [
        (path.relative_to(CSRC).as_posix(), included)
        for path in CSRC.rglob("*.[ch]")
        for included in re.findall(r'#include "(.*)"', path.read_text())
    ]
    upward = [
        pair for pair in includes if ORDER.index(part_of(pair[1])) > ORDER.index(part_of(pair[0]))
    ]
    assert len(includes) > 100
    assert upward == []
