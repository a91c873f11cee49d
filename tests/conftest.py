"""Fixtures for using edge-dso as its users do: the installed command, and real sockets."""

import socket
import subprocess
import sys
from pathlib import Path

import pytest

COMMAND = Path(sys.executable).with_name("edge-dso")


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


@pytest.fixture
def endpoint():
    """A loopback endpoint that nothing is bound to."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"
