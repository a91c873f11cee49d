"""The installed unit with its drop-ins, and running a command as it would."""

import re
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

Setting = tuple[str, str]

_LIFE_CYCLE = re.compile(
    r"Exec(Start|Stop|Reload|Condition)|Type|Restart|Watchdog|Timeout|Notify|Runtime(Dir|Max)"
    r"|Syslog|Standard|Success|Kill|PIDFile|RemainAfter|OOMPolicy"
)
"""How the service starts, stops and logs, as against what it may do."""
_LONGEST_TRIAL_S = 90


@dataclass(frozen=True)
class Unit:
    command: str
    """The edge-dso that it runs."""
    settings: list[Setting]
    """What its process may do, in order."""
    drivers: list[str]
    """The units that load kernel modules before it starts."""

    def run(self, arguments: Sequence[str], settings: Sequence[Setting]) -> tuple[int, str]:
        """The status and output of the command, in a unit of its own with these settings."""
        order = [(key, name) for name in self.drivers for key in ("Wants", "After")]
        properties = [*order, *settings, ("RuntimeMaxSec", str(_LONGEST_TRIAL_S))]
        done = subprocess.run(
            [
                *("systemd-run", "--quiet", "--wait", "--pipe", "--collect"),
                *(f"--property={key}={value}" for key, value in properties),
                "--",
                *(word.replace("$", "$$") for word in (self.command, *arguments)),
            ],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        return done.returncode, (done.stdout.strip() or done.stderr.strip())


def installed_unit() -> Unit | None:
    """None where the service is not installed, or systemd is not running."""
    command = ["systemctl", "cat", "edge-dso.service"]
    try:
        shown = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=10
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    sections = _sections(shown.stdout)
    service = sections.get("Service", [])
    starts = [value for key, value in service if key == "ExecStart" and value]
    if not starts:
        return None
    wanted = " ".join(value for key, value in sections.get("Unit", []) if key == "Wants")
    return Unit(
        words_of(starts[-1])[0].replace("%%", "%"),
        [setting for setting in service if not _LIFE_CYCLE.match(setting[0])],
        [name for name in wanted.split() if name.startswith("modprobe@")],
    )


def words_of(value: str) -> list[str]:
    try:
        return shlex.split(value)
    except ValueError:
        return value.split()


def _sections(text: str) -> dict[str, list[Setting]]:
    sections: dict[str, list[Setting]] = {}
    settings: list[Setting] = []
    for line in re.sub(r"(?m)^\s*[#;].*\n?", "", text).replace("\\\n", " ").splitlines():
        key, equals, value = (part.strip() for part in line.partition("="))
        if key.startswith("["):
            settings = sections.setdefault(key.strip("[]"), [])
        elif equals:
            if not value:  # empties a list
                settings[:] = [setting for setting in settings if setting[0] != key]
            settings.append((key, value))
    return sections
