"""tools/fly_*.py, as far as they go without an autopilot's binary."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

TOOLS = Path(__file__).parents[2] / "tools"


def fly(tool, program):
    command = [sys.executable, TOOLS / tool, program, "--json"]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize("tool", ["fly_ardupilot.py", "fly_px4.py"])
def test_the_program_sees_only_loopback_and_its_failure_is_reported(tool, tmp_path):
    program = tmp_path / "not a simulator"
    program.write_text("#!/bin/sh\necho sees $(grep -o '^ *[^ ]*:' /proc/net/dev) and ends\n")
    program.chmod(0o755)
    result = fly(tool, program)
    if "cannot keep its ports off the network" in result.stderr:
        pytest.skip("this system gives no network namespace")
    figures = json.loads(result.stdout.splitlines()[-1])
    assert result.returncode == 1 and figures["hold_drift_m"] is None
    seen = set(figures["failure"].partition("sees ")[2].split()[:-2])
    assert "lo:" in seen and not any(name.startswith(("e", "w")) for name in seen - {"erspan0:"})


def test_what_is_no_program_is_refused(tmp_path):
    result = fly("fly_ardupilot.py", tmp_path)
    assert result.returncode == 2 and "give the SITL binary" in result.stderr
