"""Checks repeated as the service sees things: under its user, and with its restrictions."""

import os
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path

from edge_dso.service import reach
from edge_dso.service.doctor.finding import Finding, Verdict
from edge_dso.service.unit import Setting, Unit, installed_unit, words_of

_TOGETHER = {"DevicePolicy": "DeviceAllow", "Group": "User", "SupplementaryGroups": "User"}
"""Settings that mean little without another."""
_PATH_LISTS = ("ReadWritePaths", "ReadOnlyPaths", "InaccessiblePaths", "BindPaths")
_EDIT = "`sudo systemctl edit edge-dso`"
_REMEDIES = {
    "DeviceAllow": f"allow the device, by its name in /proc/devices, with {_EDIT}",
    "User": "give the user edge-dso, or one of its groups, the right to it",
    "ProtectSystem": f"name the folder as `ReadWritePaths=-FOLDER`, with {_EDIT}",
}


def check_service(
    config: Path | None, passed: Sequence[str], *, service_runs: bool
) -> Iterator[Finding]:
    """Repeats the checks that have `passed` outside the service, where nothing was in their way."""
    unit = installed_unit()
    if unit is None:
        yield Finding(Verdict.SKIPPED, "it is not installed, or systemd is not running")
        return
    yield from _fragile_paths(unit)
    if service_runs:
        yield Finding(Verdict.SKIPPED, "it is running: stop it, for its restrictions to be tried")
    elif os.geteuid() != 0:
        yield Finding(Verdict.WARNING, "its restrictions were not tried: `sudo edge-dso doctor`")
    elif config and (problem := reach.hidden([config.resolve()])):
        yield Finding(Verdict.SKIPPED, problem)
    else:
        flags = ["--config", str(config.resolve())] if config else []
        for name in passed:
            yield _try(unit, name, ["doctor", "--only", name, *flags])


def _fragile_paths(unit: Unit) -> Iterator[Finding]:
    for key, value in unit.settings:
        for path in words_of(value) if key in _PATH_LISTS else ():
            if not path.startswith("-"):
                is_there = os.path.exists(path.lstrip("+").partition(":")[0])
                yield Finding(
                    Verdict.WARNING if is_there else Verdict.FAILED,
                    f"it cannot start while {path} is missing: write `{key}=-{path}`, with {_EDIT}",
                )


def _try(unit: Unit, name: str, arguments: list[str]) -> Finding:
    status, output = unit.run(arguments, unit.settings)
    if status == 0:
        return Finding(Verdict.OK, f"{name} is not hindered by its user or its restrictions")
    seen = _last_words(output, name) or f"exit status {status}"
    culprit = _culprit(unit, arguments)
    if culprit is None:
        return Finding(Verdict.FAILED, f"{name} fails even without its restrictions: {seen}")
    keys = dict.fromkeys(f"{key}=" for key, _ in _only(unit.settings, [culprit]))
    remedy = _REMEDIES.get(culprit, f"loosen that, with {_EDIT}")
    return Finding(Verdict.FAILED, f"{name} fails under {' and '.join(keys)}: {remedy} ({seen})")


def _culprit(unit: Unit, arguments: list[str]) -> str | None:
    """Were the restrictions added one by one, the first with which it fails. All of them do."""
    names = list(dict.fromkeys(_TOGETHER.get(key, key) for key, _ in unit.settings))

    def fails_with(count: int) -> bool:
        return unit.run(arguments, _only(unit.settings, names[:count]))[0] != 0

    count = bisect_left(range(len(names)), True, key=fails_with)
    return names[count - 1] if count else None


def _only(settings: list[Setting], names: list[str]) -> list[Setting]:
    return [(key, value) for key, value in settings if _TOGETHER.get(key, key) in names]


def _last_words(output: str, name: str) -> str:
    """Of the check's own line if it got that far, and otherwise of what stopped it."""
    lines = output.splitlines() or [""]
    failures = (line for line in lines if line.startswith(Verdict.FAILED.value))
    line = next(failures, lines[-1])
    return line.removeprefix(Verdict.FAILED.value).strip().removeprefix(name).strip()
