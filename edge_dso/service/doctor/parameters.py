"""The autopilot's parameters, as the link has read them, against what they should be."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.autopilot.parameters.advice import Setup, has_default_delay, names_for, to_change
from edge_dso.autopilot.parameters.file import write_changes
from edge_dso.service.doctor.finding import Finding, Verdict


def check_parameters(
    status: dict[str, Any], config: AutopilotConfig, changes_file: Path | None
) -> Iterator[Finding]:
    """From the `autopilot` entry of a status."""
    if not (names := names_for(status["kind"])):
        yield Finding(Verdict.SKIPPED, "only those of PX4 and ArduPilot are known")
    elif (values := status.get("parameters")) is None:
        yield Finding(Verdict.SKIPPED, "they have not been read yet: try again")
    elif not values:
        remedy = status["reason"] or "check the wire to its RX pin"
        yield Finding(Verdict.FAILED, f"the autopilot gives none: {remedy}")
    elif names[0] not in values:
        remedy = "build one with visual odometry (custom.ardupilot.org, for ArduPilot)"
        yield Finding(Verdict.FAILED, f"this firmware has no {names[0]}: {remedy}")
    else:
        setup = Setup(status["kind"], values, bool(config.origin), status["least_latency_ms"])
        yield from _judged(setup, config)
        if changes_file:
            write_changes(changes_file, changes := to_change(setup), setup, status["system_id"])
            yield Finding(Verdict.OK, f"{changes_file} holds the {len(changes)} to change")


def _judged(setup: Setup, config: AutopilotConfig) -> Iterator[Finding]:
    for name, (best, *_), why, is_needed in (changes := to_change(setup)):
        words = f"set {name} to {best:g}, from {setup.values[name]:g} ({why})"
        yield Finding(Verdict.FAILED if is_needed else Verdict.WARNING, words)
    if setup.latency_ms is None and has_default_delay(setup):
        remedy = "run doctor again while the service sends poses, to measure what it should be"
        yield Finding(Verdict.WARNING, f"VISO_DELAY_MS is still the default: {remedy}")
    if setup.has_gps and setup.kind == "PX4" and config.frame == "ned":
        yield Finding(Verdict.WARNING, "beside GPS, set autopilot.frame to frd: PX4 finds north")
    use = _use_of(setup, config)
    if changes:
        yield Finding(Verdict.WARNING, f"then reboot the autopilot, and check again. This is {use}")
    else:
        yield Finding(Verdict.OK, f"they are as they should be {use}")


def _use_of(setup: Setup, config: AutopilotConfig) -> str:
    if setup.has_gps:
        switch = f", as source set {setup.vision_set}, on a switch with RCn_OPTION 90"
        beside = f"for vision beside GPS{switch * (setup.kind == 'ArduPilot')}"
        return beside if config.origin else f"{beside}; without GPS, give autopilot.origin"
    if setup.kind == "PX4" and not (config.origin and config.frame == "ned"):
        return "for vision alone; Hold, Mission and Return need autopilot.origin and frame: ned"
    return "for vision alone"
