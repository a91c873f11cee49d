"""Fixtures for using edge-dso as its users do: the installed command, and real sockets."""

import logging
import os
import shutil
import socket
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from edge_dso.sources.simulator import SimulatedFlight, Simulator, pinhole_camera

COMMAND = Path(sys.executable).with_name("edge-dso")


@pytest.fixture(autouse=True)
def process_as_it_was():
    """A command or a camera that runs in this process sets log levels and libcamera's variables."""
    yield
    for name in [name for name in os.environ if name.startswith("LIBCAMERA_")]:
        del os.environ[name]
    for name in [name for name in logging.root.manager.loggerDict if name.startswith("edge_dso")]:
        logging.getLogger(name).setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def edge_dso():
    """Runs the command to its end: `edge_dso("run", folder)` gives a CompletedProcess."""

    def run(*arguments, timeout=600, **options):
        command = [COMMAND, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)

    return run


@pytest.fixture
def start_edge_dso():
    """Starts the command and gives its Popen. It is killed if it outlives the test."""
    started = []

    def start(*arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen([COMMAND, *map(str, arguments)], **pipes | options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture(scope="session")
def need():
    """Skips a test that lacks a tool, or with EDGE_DSO_FULL_TESTS=1 fails it."""

    def need(*, program=None, module=None, header=None):
        probe = ["cc", "-fsyntax-only", "-include", header, "-xc", os.devnull]
        if (
            (program and not shutil.which(program))
            or (module and not find_spec(module))
            or (header and subprocess.run(probe, capture_output=True).returncode)
        ):
            give_up = pytest.fail if os.environ.get("EDGE_DSO_FULL_TESTS") == "1" else pytest.skip
            give_up(f"needs {header or module or program}")

    return need


@pytest.fixture
def endpoint():
    """A loopback endpoint that nothing is bound to."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture(scope="session")
def hall_frames():
    """Three seconds of a small simulated camera's circuit: its flight, and the frames."""
    flight = SimulatedFlight(Simulator(pinhole_camera(320, 240), noise=1), frames=60, fps=20)
    return flight, list(iter(flight.read, None))
