"""The cffi module, declared by the public header. As a script: binding.py OUT.c"""

import sys
from pathlib import Path

from cffi import FFI

header = (Path(__file__).parent / "include" / "edge_dso.h").read_text()

builder = FFI()
builder.cdef(header.split("/* cffi: begin */")[1].split("/* cffi: end */")[0])
builder.set_source(
    "edge_dso._core",
    '#include "edge_dso.h"',
    include_dirs=["csrc/include"],
    libraries=["m", "pthread"],
)

if __name__ == "__main__":
    builder.emit_c_code(sys.argv[1])
