"""Installing the service, as steps that can be shown without being taken."""

import logging
import os
import re
import shlex
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from pathlib import Path

from edge_dso.config import SYSTEM_CONFIG
from edge_dso.errors import InputError
from edge_dso.files.atomic import write_atomically
from edge_dso.service import reach

_log = logging.getLogger(__name__)
_UNIT = Path("/etc/systemd/system/edge-dso.service")
_START_AT_BOOT = _UNIT.parent / "multi-user.target.wants" / _UNIT.name
_USER = Path("/etc/sysusers.d/edge-dso.conf")
_UDEV_RULE = Path("/etc/udev/rules.d/60-edge-dso.rules")
_UDEV_SUBSYSTEMS = ("dma_heap", "capture-vi-channel")
_REINSTALL = (
    "install edge-dso in a venv under /opt, made by the system's Python "
    "(`sudo /usr/bin/python3 -m venv --system-site-packages /opt/edge-dso`), and run that one"
)


@dataclass(frozen=True)
class Step:
    description: str
    take: Callable[[], object]


def plan(command: Path, template: str, root: Path | None) -> list[Step]:
    """What to do to this system, or to the image of one under `root`, for it to run `command`."""
    _check_reach(command, is_image=root is not None)

    def placed(path: Path) -> Path:
        return root / path.relative_to("/") if root else path

    link = placed(_START_AT_BOOT)
    steps = [
        _write(placed(_UNIT), _unit_for(command)),
        *(_write(placed(path), _shipped("systemd", path.name)) for path in (_USER, _UDEV_RULE)),
        _write_config(placed(SYSTEM_CONFIG), template),
        Step(f"link {link}", partial(_link_to_unit, link)),
    ]
    if root is None:
        steps += [
            _run("systemd-sysusers", str(_USER)),
            _run("systemctl", "daemon-reload"),
            _run("udevadm", "control", "--reload"),
            _run("udevadm", "trigger", *(f"--subsystem-match={name}" for name in _UDEV_SUBSYSTEMS)),
        ]
    elif (root / "etc/passwd").exists():
        steps.append(_run("systemd-sysusers", f"--root={root}", _USER.name))
    return steps


def _check_reach(command: Path, *, is_image: bool) -> None:
    own = reach.own_paths(command)
    borrowed = reach.borrowed_paths()
    if problem := reach.hidden(own):
        raise InputError(f"{problem}: {_REINSTALL}")
    if problem := reach.hidden(borrowed) or reach.private(own + borrowed):
        if not is_image:
            raise InputError(f"{problem}: {_REINSTALL}")
        # An image has a Python and permissions of its own.
        _log.warning("here, %s: see that it is not so on the target", problem)


def _unit_for(command: Path) -> str:
    path = str(command)
    if not path.isprintable() or set(path) & set("\"'\\$"):
        raise InputError(
            f"systemd cannot run {path!r}, which has a quote, backslash, $ or control character "
            f"in it: {_REINSTALL}"
        )
    word = path.replace("%", "%%")
    word = word if re.fullmatch(r"[\w/.%-]+", word) else f'"{word}"'
    return re.sub(
        r"(?m)^(ExecStart=)\S+", lambda key: key[1] + word, _shipped("systemd", _UNIT.name)
    )


def _shipped(kind: str, name: str) -> str:
    return (files(f"edge_dso.{kind}_files") / name).read_text()


def _write(path: Path, text: str) -> Step:
    return Step(f"write {path}", partial(write_atomically, path, text.encode()))


def _write_config(path: Path, template: str) -> Step:
    if os.path.lexists(path):
        return Step(f"keep {path}", lambda: None)
    step = _write(path, _shipped("config", f"{template}.yaml"))
    return Step(f"{step.description}, from the {template} template", step.take)


def _link_to_unit(link: Path) -> None:
    link.parent.mkdir(exist_ok=True)
    if not os.path.lexists(link):
        link.symlink_to(_UNIT)


def _run(*command: str) -> Step:
    def run() -> None:
        try:
            subprocess.run(command, check=True, capture_output=True, text=True)
        except FileNotFoundError:
            raise InputError(f"{command[0]} is missing: install systemd and udev") from None
        except subprocess.CalledProcessError as error:
            raise OSError(f"`{shlex.join(command)}` failed: {error.stderr.strip()}") from None

    return Step(f"run {shlex.join(command)}", run)
