"""Checks of the link to the autopilot, its parameters, and the IMU. They change no parameter."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import cache, partial
from os.path import realpath
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edge_dso.autopilot.address import FAST_BAUD, SerialAddress, parse_address
from edge_dso.config import Config
from edge_dso.errors import InputError
from edge_dso.imu import Readings
from edge_dso.imu.folder import find_mounting, places_of
from edge_dso.imu.plausibility import fault_in
from edge_dso.service.doctor.finding import Finding, Verdict
from edge_dso.service.doctor.parameters import check_parameters
from edge_dso.service.doctor.running import service_status
from edge_dso.sources.published_imu import PublishedImu

if TYPE_CHECKING:
    from edge_dso.autopilot.link import Link

Findings = Iterator[tuple[str, Finding]]
Visitor = Callable[["Link"], object]
_LinkStatus = Generator[tuple[str, Finding], None, dict[str, Any] | None]
"""Findings on the way to the `autopilot` entry of a status."""

_NAMES = "mounting", "baud", "autopilot", "imu", "vibration", "parameters"
_HEARING_S, _READING_S, _ASKING_S = 4.0, 4.0, 10.0
_GOOD_HZ, _LEAST_HZ = 150, 80
_SHAKING_M_S2 = 3.0
_PX4_ROUND_TRIP_MS = 10  # it throws slower TIMESYNC answers away
_ALL_NS = 2**63 - 1


def checks(
    config: Config,
    *,
    service_runs: bool,
    changes_file: Path | None = None,
    on_visit: Visitor = lambda link: None,
) -> dict[str, Callable[[], list[Finding]]]:
    """They share one visit to the link. Without an autopilot or an IMU they find nothing.

    `on_visit` is given the link once an autopilot is heard on it.
    """
    found = cache(lambda: list(_examine(config, service_runs, changes_file, on_visit)))

    def findings_of(wanted: str) -> list[Finding]:
        return [finding for name, finding in found() if name == wanted]

    return {name: partial(findings_of, name) for name in _NAMES}


def _examine(
    config: Config, service_runs: bool, changes_file: Path | None, on_visit: Visitor
) -> Findings:
    if not (config.autopilot.address or config.imu.endpoint):
        return
    yield "mounting", _check_mounting(config)
    if config.imu.endpoint:
        with closing(PublishedImu(config.imu.endpoint)) as imu:
            yield from _examine_imu(imu, lambda: time.sleep(0.05))
    if not config.autopilot.address:
        return
    if isinstance(address := parse_address(config.autopilot.address), SerialAddress):
        yield "baud", _check_baud(address)
    status = yield from _ask_the_service(config) if service_runs else _visit(config, on_visit)
    if status is None:
        return
    yield "autopilot", _judged(status)
    if status["kind"]:
        for finding in check_parameters(status, config.autopilot, changes_file):
            yield "parameters", finding


def _visit(config: Config, on_visit: Visitor) -> _LinkStatus:
    reads_imu = not config.imu.endpoint
    try:
        from edge_dso.autopilot.link import Link  # which needs the mavlink extra

        link = Link(config.autopilot, reads_imu=reads_imu, sends_poses=False)
    except InputError as error:
        yield "autopilot", Finding(Verdict.FAILED, str(error))
        return None
    with closing(link):
        wait = partial(link.turn, 0.02)
        _repeat(wait, _HEARING_S, until=lambda: link.status()["kind"] is not None)
        if link.status()["kind"] is None:
            return link.status()
        on_visit(link)
        if reads_imu:
            yield from _examine_imu(link, wait)
        else:
            _repeat(wait, 1, until=lambda: False)  # long enough to see noise, and a round trip
        _repeat(wait, _ASKING_S, until=lambda: link.status()["parameters"] is not None)
        return link.status()


def _repeat(wait: Callable[[], object], seconds: float, until: Callable[[], bool]) -> None:
    end = time.monotonic() + seconds
    while not until() and time.monotonic() < end:
        wait()


def _check_mounting(config: Config) -> Finding:
    try:
        found = find_mounting(places_of(config.calibration))
    except InputError as error:
        return Finding(Verdict.FAILED, str(error))
    if found is None:
        remedy = "run `edge-dso calibrate mounting`"
        return Finding(Verdict.FAILED, f"the IMU's mounting is not calibrated: {remedy}")
    imu, path = found
    lever_cm, offset_ms = 100 * np.linalg.norm(imu.T_cam_imu[:3, 3]), 1000 * imu.time_offset_s
    return Finding(Verdict.OK, f"{path}: {lever_cm:.1f} cm apart, time offset {offset_ms:.1f} ms")


def _check_baud(address: SerialAddress) -> Finding:
    if "ttyACM" in realpath(address.device):
        return Finding(Verdict.OK, "USB, which has no baud rate")
    if address.baud >= FAST_BAUD:
        return Finding(Verdict.OK, f"{address.baud}")
    # HIGHRES_IMU at 200 Hz is 150,000 baud alone, and PX4 fills only half of a line.
    verdict = Verdict.WARNING if address.baud >= FAST_BAUD // 2 else Verdict.FAILED
    remedy = f"use {FAST_BAUD} here, and in SERIALn_BAUD (921) or SER_TELn_BAUD"
    return Finding(verdict, f"{address.baud} is too slow for the IMU and the poses: {remedy}")


def _ask_the_service(config: Config) -> _LinkStatus:
    status = service_status(config)
    if "autopilot" not in status:
        words = "the service runs, but reports no link: `sudo systemctl restart edge-dso`"
        yield "autopilot", Finding(Verdict.WARNING, words)
    return status.get("autopilot")


def _judged(status: dict[str, Any]) -> Finding:
    """From the `autopilot` entry of a status."""
    if status["state"] == "missing":
        return Finding(Verdict.FAILED, status["reason"])
    seen, round_trip_ms = f"{status['kind']}, system {status['system_id']}", status["round_trip_ms"]
    warnings = [status["reason"]] if status["reason"] else []
    if round_trip_ms is not None:
        seen += f", round trip {round_trip_ms} ms"
        if status["kind"] == "PX4" and round_trip_ms > _PX4_ROUND_TRIP_MS:
            warnings.append("that is too slow for PX4 to use the poses' stamps: connect directly")
    if status["other_systems"]:
        warnings.append("other autopilots are heard too: be sure of autopilot.system_id")
    if status["least_latency_ms"] is not None:
        seen += f", poses at least {status['least_latency_ms']:.0f} ms old"
    if status["withheld"]:
        warnings.append(f"poses are withheld: {status['withheld']}")
    return Finding(Verdict.WARNING if warnings else Verdict.OK, "; ".join([seen, *warnings]))


def _examine_imu(source: "Link | PublishedImu", wait: Callable[[], object]) -> Findings:
    batches: list[Readings] = []

    def has_enough() -> bool:
        batches.append(source.read_until(_ALL_NS))
        return sum(map(len, batches)) >= 2 * _GOOD_HZ

    _repeat(wait, _READING_S, until=has_enough)
    readings = np.concatenate(batches)
    if len(readings) < 3:
        yield "imu", Finding(Verdict.FAILED, source.complaint() or "no readings come")
        return
    yield "imu", _check_readings(readings, source.complaint())
    yield "vibration", _check_vibration(readings)


def _check_readings(readings: Readings, complaint: str) -> Finding:
    steps_s = np.diff(readings["time_ns"]) / 1e9
    rate_hz = 1 / steps_s.mean()
    seen = f"{rate_hz:.0f} Hz, longest step {1000 * steps_s.max():.0f} ms"
    if rate_hz < _GOOD_HZ:
        remedy = complaint or (
            "200 Hz is wanted. For an autopilot's, raise the baud rate, keep a ground station from "
            "setting this port's rates, and on PX4 set MAV_n_RATE to 80000"
        )
        verdict = Verdict.WARNING if rate_hz >= _LEAST_HZ else Verdict.FAILED
        return Finding(verdict, f"{seen}: {remedy}")
    if fault := fault_in(readings):
        return Finding(Verdict.FAILED, f"{seen}: {fault}")
    return Finding(Verdict.OK, seen)


def _check_vibration(readings: Readings) -> Finding:
    # Second differences leave out the slow motion, and have six times the variance of a shake.
    shakes = np.diff(readings["accel"], 2, axis=0)
    vibration = float(np.sqrt((shakes**2).sum(axis=1).mean() / 6))
    seen = f"{vibration:.2f} m/s^2 RMS"
    if vibration > _SHAKING_M_S2:
        remedy = "balance the propellers, and mount the IMU and the camera on one damped plate"
        return Finding(Verdict.WARNING, f"{seen}: {remedy}")
    return Finding(Verdict.OK, f"{seen}; what counts is the figure with the rotors turning")
