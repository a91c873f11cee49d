"""The core's C programs, built for this machine, under the sanitisers, and for ARM under qemu."""

import fcntl
import os
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest

CSRC = Path(__file__).parents[2] / "csrc"
BUILDS = {
    "native": ([], None),
    "asan": (["SANITIZE=address,undefined,float-cast-overflow", "CFLAGS=-O1"], None),
    "tsan": (["SANITIZE=thread", "CFLAGS=-O1"], None),
    "aarch64": (["CC=aarch64-linux-gnu-gcc", "LDFLAGS=-static"], "qemu-aarch64-static"),
    "armv7": (["CC=arm-linux-gnueabihf-gcc", "LDFLAGS=-static"], "qemu-arm-static"),
}


@dataclass
class Build:
    folder: Path
    runner: list

    def run(self, program, *arguments, given=None):
        command = [*self.runner, self.folder / "tests" / program, *map(str, arguments)]
        done = subprocess.run(command, input=given, capture_output=True, timeout=1200)
        assert done.returncode == 0, (done.stdout[-2000:] + done.stderr).decode()
        return done.stdout.decode()


@pytest.fixture(scope="session")
def build():
    """`build("aarch64")` compiles on first use. All but "native" need EDGE_DSO_FULL_TESTS=1."""

    @cache
    def build(name):
        if name != "native" and os.environ.get("EDGE_DSO_FULL_TESTS") != "1":
            pytest.skip("sanitiser and cross builds run with EDGE_DSO_FULL_TESTS=1")
        variables, emulator = BUILDS[name]
        folder = CSRC.parent / "build" / "tests" / name
        folder.mkdir(parents=True, exist_ok=True)
        # Each compiler run must fit in 512 MB, as on a small board.
        make = f'ulimit -v 524288 && exec make -s -j{os.cpu_count()} tests WERROR=1 "$@"'
        command = ["sh", "-c", make, "make", f"BUILD=../build/tests/{name}", *variables]
        with open(folder / "lock", "w") as lock:  # test processes share the folder
            fcntl.flock(lock, fcntl.LOCK_EX)
            subprocess.run(command, cwd=CSRC, check=True)
        # Older thread sanitisers cannot run with the address randomisation of newer kernels.
        fixed_addresses = ["setarch", "-R"] if name == "tsan" else []
        return Build(folder, [emulator] if emulator else fixed_addresses)

    return build
