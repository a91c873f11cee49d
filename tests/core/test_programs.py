"""Runs each tests/core/test_*.c on each build."""

import subprocess
from pathlib import Path

import pytest

PROGRAMS = sorted(path.stem for path in Path(__file__).parent.glob("test_*.c"))


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("name", ["native", "asan", "aarch64", "armv7"])
def test_program(build, name, program):
    assert build(name).run(program).endswith(" checks, 0 wrong\n")


@pytest.mark.parametrize("name", ["aarch64", "armv7"])
def test_arm_builds_execute_neon(build, name):
    assert "back end: neon" in build(name).run("test_image_kernels")


def test_library_exports_only_the_header_and_has_no_global_state(build):
    library = build("native").folder / "libedge_dso.a"
    listing = subprocess.run(["objdump", "-t", library], capture_output=True, text=True).stdout
    symbols = [line.split() for line in listing.splitlines()]
    assert {row[-1] for row in symbols if row[1:2] == ["g"]} == {
        "edso_add_imu",
        "edso_add_pressure",
        "edso_add_range",
        "edso_create",
        "edso_destroy",
        "edso_get_aid_status",
        "edso_get_calibration_status",
        "edso_get_imu_diagnosis",
        "edso_get_imu_status",
        "edso_get_points",
        "edso_get_slowest",
        "edso_get_stats",
        "edso_get_velocity_covariance",
        "edso_process",
        "edso_process_raw",
        "edso_set_range_finder",
        "edso_unpack",
    }
    writable = {".data", ".bss", ".data.rel", ".data.rel.local"}
    assert not [row for row in symbols if "O" in row and writable & set(row)]
    assert not {"exit", "abort", "__assert_fail", "rand"} & {row[-1] for row in symbols if row}
