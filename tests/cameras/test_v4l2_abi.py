"""Every structure, ioctl number and constant, against the kernel's header for each CPU."""

import ctypes
import runpy
import subprocess

import pytest

from edge_dso.sources.v4l2 import abi

# Each compiler, with its `long`. Nothing else differs: all three align 64-bit integers to 8.
TARGETS = {
    "x86_64-linux-gnu-gcc": (ctypes.c_int64, ctypes.c_uint64),
    "aarch64-linux-gnu-gcc": (ctypes.c_int64, ctypes.c_uint64),
    "arm-linux-gnueabihf-gcc": (ctypes.c_int32, ctypes.c_uint32),
}


def claims(names):
    """C expressions that are true if the module is right."""
    for name, value in names.items():
        if name.startswith(("V4L2_", "VIDIOC_")):
            yield f"{name} == {value}u"
        elif name.startswith("v4l2_") or name == "timeval":
            yield f"sizeof(struct {name}) == {ctypes.sizeof(value)}"
            for member, offset, size in members(value):
                yield f"offsetof(struct {name}, {member}) == {offset}"
                yield f"sizeof(((struct {name} *)0)->{member}) == {size}"


def members(structure, prefix="", base=0):
    for name, kind in structure._fields_:
        offset = base + getattr(structure, name).offset
        if not name.startswith("_"):
            yield prefix + name, offset, ctypes.sizeof(kind)
        if issubclass(kind, ctypes.Union):
            yield from members(kind, "" if name.startswith("_") else f"{name}.", offset)


def compile_claims(compiler, words, monkeypatch):
    monkeypatch.setattr(ctypes, "c_long", words[0])
    monkeypatch.setattr(ctypes, "c_ulong", words[1])
    checks = [
        f'_Static_assert({claim}, "{claim}");' for claim in claims(runpy.run_path(abi.__file__))
    ]
    assert len(checks) > 150
    source = "\n".join(["#include <stddef.h>", "#include <linux/videodev2.h>", *checks])
    # A 32-bit kernel takes buffers with either size of time_t; we send the word-sized one.
    command = [compiler, "-U_TIME_BITS", "-fsyntax-only", "-xc", "-"]
    return subprocess.run(command, input=source, capture_output=True, text=True)


@pytest.mark.parametrize("compiler", TARGETS)
def test_layouts_and_numbers_are_the_kernels(compiler, need, monkeypatch):
    need(program=compiler)
    result = compile_claims(compiler, TARGETS[compiler], monkeypatch)
    assert result.returncode == 0, result.stderr


def test_the_wrong_word_size_is_noticed(need, monkeypatch):
    need(program="arm-linux-gnueabihf-gcc")
    result = compile_claims(
        "arm-linux-gnueabihf-gcc", TARGETS["aarch64-linux-gnu-gcc"], monkeypatch
    )
    assert "VIDIOC_DQBUF" in result.stderr
