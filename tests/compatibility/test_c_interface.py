"""The built core against the header of b5c1492: structs grow at their end, and nothing moves."""

from pathlib import Path

import pytest
from cffi import FFI
from edge_dso._core import ffi, lib

HEADER = (Path(__file__).with_name("stored") / "inertial" / "edge_dso.h").read_text()
RELEASED = FFI()
RELEASED.cdef(HEADER.split("/* cffi: begin */")[1].split("/* cffi: end */")[0])
TYPES = {name: RELEASED.typeof(name) for name in RELEASED.list_types()[0]}
STRUCTS = [name for name, kind in TYPES.items() if kind.kind == "struct" and kind.fields]
ENUMS = [name for name, kind in TYPES.items() if kind.kind == "enum"]
FUNCTIONS = {
    "edso_create": "edso_result(*)(edso_camera *, edso_settings *, edso_odometry **)",
    "edso_destroy": "void(*)(edso_odometry *)",
    "edso_process": "edso_result(*)(edso_odometry *, edso_frame *, edso_pose *)",
    "edso_add_imu": "edso_result(*)(edso_odometry *, edso_imu_sample *, int)",
    "edso_get_imu_status": "edso_result(*)(edso_odometry *, edso_imu_status *)",
    "edso_get_points": "int(*)(edso_odometry *, edso_point *, int)",
    "edso_get_stats": "void(*)(edso_odometry *, edso_stats *)",
    "edso_get_slowest": "edso_result(*)(edso_odometry *, edso_slowest *)",
    "edso_get_calibration_status": "edso_result(*)(edso_odometry *, edso_calibration_status *)",
    "edso_unpack": "edso_result(*)(edso_raw *, uint16_t *)",
    "edso_process_raw": "edso_result(*)(edso_odometry *, edso_raw *, int64_t, double, edso_pose *)",
}


def layout_of(struct):
    return [(name, field.offset, field.type.cname) for name, field in struct.fields]


@pytest.mark.parametrize("name", STRUCTS)
def test_a_struct_begins_with_its_released_fields(name):
    released = layout_of(TYPES[name])
    assert layout_of(ffi.typeof(name))[: len(released)] == released
    assert ffi.sizeof(name) >= RELEASED.sizeof(name)


@pytest.mark.parametrize(("name", "size"), [("edso_imu_sample", 56), ("edso_point", 32)])
def test_a_struct_that_is_passed_in_arrays_keeps_its_size(name, size):
    assert ffi.sizeof(name) == RELEASED.sizeof(name) == size


@pytest.mark.parametrize("name", ENUMS)
def test_an_enum_keeps_its_numbers(name):
    assert ffi.typeof(name).relements.items() >= TYPES[name].relements.items()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_keeps_its_type(name):
    assert f" {name}(" in HEADER
    assert ffi.typeof(getattr(lib, name)) == ffi.typeof(FUNCTIONS[name])
