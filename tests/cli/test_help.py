import re
import shlex
import subprocess
import sys
from importlib import import_module

import pytest

from edge_dso.cli.main import COMMANDS, build_parser

# Scripts rely on these. A flag may be added here, but never removed or renamed.
FLAGS = {
    "demo": "--plot --publish --imu",
    "run": "--config --camera --trajectory --stats --plot --points --preset --threads --publish "
    "--realtime --speed --record --imu --autopilot --topic",
    "listen": "--json --count",
    "calibrate": "--from --out --config --board --charuco --print-board --flat --lever-arm --topic",
    "record": "--config --seconds",
    "doctor": "--config --only --parameters",
    "install-service": "--template --root --dry-run",
    "eval": "--times --max-diff --delta --json --metric",
    "view": "--save --count",
    "bench": "--preset --threads --scalar --frames --json",
}


@pytest.mark.parametrize("command", COMMANDS | FLAGS)
def test_help_has_the_known_flags_and_examples_that_parse(command, capsys):
    parser = build_parser(command)
    with pytest.raises(SystemExit):
        parser.parse_args([command, "--help"])
    shown = capsys.readouterr().out
    usage, examples = shown.split("\n\n")[0], shown.split("\nexample:\n")[1]
    assert sorted(re.findall(r"--[a-z-]+", usage)) == sorted(FLAGS[command].split())
    calls = re.findall(rf"edge-dso ({command}\b.*)", examples)
    assert calls
    module = import_module(f"edge_dso.cli.{command.replace('-', '_')}")
    for call in calls:
        assert parser.parse_args(shlex.split(call, comments=True)).run_command is module.run


def test_help_loads_nothing_heavy():
    program = """
import sys
from edge_dso.cli.main import COMMANDS, build_parser
for command in COMMANDS:
    build_parser(command)
print(*sys.modules)"""
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "edge_dso.cli.bench" in modules
    assert not {"numpy", "zmq", "yaml", "PIL", "edge_dso._core"} & set(modules)


def test_without_a_command_the_commands_are_listed(edge_dso):
    done = edge_dso()
    assert done.returncode == 2
    assert all(f"\n    {command}" in done.stderr for command in FLAGS)


@pytest.mark.parametrize("line", ["run --traj x", "run x --speed nan", "listen --count 0", "fly"])
def test_a_bad_command_line_exits_with_2(edge_dso, line):
    done = edge_dso(*line.split())
    assert done.returncode == 2 and "error: " in done.stderr and "Traceback" not in done.stderr
