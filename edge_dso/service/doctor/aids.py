"""Checks of the range finder and the barometer. Neither is needed, so at worst they warn."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any

from edge_dso.aids.kinds import AIDS, RANGE, Aid
from edge_dso.aids.samples import AidSource
from edge_dso.config import Config
from edge_dso.service.doctor.finding import Finding, Verdict
from edge_dso.service.doctor.running import service_status
from edge_dso.sources.aids.live import live_aids

_LISTENING_S = 2.0
_ENOUGH = 10
_LEAST_HZ = 4
_ALL_NS = 2**63 - 1


def checks(
    config: Config, visited_link: Callable[[], object], *, service_runs: bool
) -> dict[str, Callable[[], list[Finding]]]:
    """Only a run can tell that an aid is wrong, so the service is asked if it runs.

    `visited_link` gives the autopilot's link, which still holds what it heard, or None.
    """

    @cache
    def found() -> dict[Aid, Finding]:
        if not (config.autopilot.address or config.imu.endpoint):
            return _without_imu(config)
        if service_runs:
            entries = service_status(config).get("aids", {})
            seen = {aid: _judged(aid, entries[aid.name]) for aid in AIDS if aid.name in entries}
        else:
            link = None if config.imu.endpoint else visited_link()
            with live_aids(config.aids, config.imu.endpoint, link) as sources:
                seen = _listen(sources, config)
        off = Finding(Verdict.SKIPPED, "switched off in the config")
        return seen | {aid: off for aid in AIDS if aid not in config.aids.switched_on}

    def check_of(aid: Aid) -> Callable[[], list[Finding]]:
        return lambda: [found()[aid]] if aid in found() else []

    return {aid.name: check_of(aid) for aid in AIDS}


def _without_imu(config: Config) -> dict[Aid, Finding]:
    words = "it is used only with an IMU: set `autopilot.address` or `imu.endpoint`"
    named = filter(config.aids.endpoint_of, config.aids.switched_on)
    return {aid: Finding(Verdict.WARNING, words) for aid in named}


def _judged(aid: Aid, entry: dict[str, Any]) -> Finding:
    """From its entry in a status."""
    if entry["state"] == "wrong":
        return Finding(Verdict.WARNING, entry["reason"])
    if entry["last_fault"]:
        return Finding(Verdict.WARNING, f"earlier in this run, {entry['last_fault']}")
    if entry["state"] == "absent":
        return Finding(Verdict.SKIPPED, entry["reason"])
    seen = f"{entry['used']} of {entry['readings']} readings used"
    # On the ground a range finder is under its least range, and so falls silent.
    verdict = Verdict.WARNING if entry["state"] == "stopped" and aid is not RANGE else Verdict.OK
    return Finding(verdict, "; ".join(filter(None, [seen, entry["reason"]])))


def _listen(sources: dict[Aid, AidSource], config: Config) -> dict[Aid, Finding]:
    heard = {aid: list(source.read_until(_ALL_NS)) for aid, source in sources.items()}
    published = [aid for aid in sources if config.aids.endpoint_of(aid) or config.imu.endpoint]
    end = time.monotonic() + _LISTENING_S
    while any(len(heard[aid]) < _ENOUGH for aid in published) and time.monotonic() < end:
        time.sleep(0.05)
        for aid in published:
            heard[aid] += sources[aid].read_until(_ALL_NS)
    return {aid: _check_samples(aid, heard[aid], sources[aid].complaint()) for aid in sources}


def _check_samples(aid: Aid, samples: list[tuple[int, float]], complaint: str) -> Finding:
    if complaint:
        return Finding(Verdict.WARNING, complaint)
    if len(samples) < 2:
        hint = ". If one is fitted, lift the vehicle into its range" if aid is RANGE else ""
        return Finding(Verdict.SKIPPED, f"no {aid.sensor} is heard{hint}")
    (first_ns, _), (last_ns, value) = samples[0], samples[-1]
    rate_hz = 1e9 * (len(samples) - 1) / (last_ns - first_ns)
    seen = f"{rate_hz:.0f} Hz, {value:.{2 if aid is RANGE else 0}f} {aid.unit}"
    if rate_hz < _LEAST_HZ:
        return Finding(Verdict.WARNING, f"{seen}: have it send 10 readings a second or more")
    return Finding(Verdict.OK, f"{seen}; check that with a ruler" if aid is RANGE else seen)
