"""What stands between this machine and a flight, each with its remedy."""

from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

from edge_dso.config import Config
from edge_dso.errors import InputError
from edge_dso.service.camera_holder import service_holds_camera
from edge_dso.service.doctor import aids, autopilot, camera, machine, sandbox
from edge_dso.service.doctor.finding import Finding, Verdict
from edge_dso.sources.live import driver_of
from edge_dso.stream.endpoint import DEFAULT_ENDPOINT

__all__ = ["Finding", "Verdict", "examine"]

_ALSO_AS_SERVICE = ("camera", "calibration", "autopilot", "imu", "recording")


def examine(
    config: Config,
    path: Path | None = None,
    only: str | None = None,
    changes_file: Path | None = None,
) -> Iterator[tuple[str, Finding]]:
    """Each check's name and its findings, as soon as they are known. `path` is the config's.

    The autopilot's parameters to change are written to `changes_file`.
    """
    service_runs = service_holds_camera()
    checks = _checks(config, only, changes_file, service_runs=service_runs)
    if only is not None and only not in checks:
        raise InputError(f"there is no check {only!r}: give --only one of {', '.join(checks)}")
    verdicts: dict[str, set[Verdict]] = {}
    for name in [only] if only else checks:
        for finding in checks[name]():
            verdicts.setdefault(name, set()).add(finding.verdict)
            yield name, finding
    if only is None:
        passed = [name for name in _ALSO_AS_SERVICE if _has_passed(verdicts.get(name, set()))]
        for finding in sandbox.check_service(path, passed, service_runs=service_runs):
            yield "service", finding


def _checks(
    config: Config, only: str | None, changes_file: Path | None, *, service_runs: bool
) -> dict[str, Callable[[], list[Finding]]]:
    seen = cache(
        lambda: camera.check_camera(
            config, service_runs=service_runs, with_exposure=only != "camera"
        )
    )
    uses_picamera2 = driver_of(config.camera) == "picamera2"
    endpoint = config.publish.endpoint or DEFAULT_ENDPOINT
    links: list[object] = []
    link_checks = autopilot.checks(
        config, service_runs=service_runs, changes_file=changes_file, on_visit=links.append
    )

    def visited_link() -> object:
        link_checks["autopilot"]()
        return links[0] if links else None

    return {
        "simd": lambda: [machine.check_simd()],
        "numpy": lambda: [machine.check_numpy(uses_picamera2=uses_picamera2)],
        "permissions": lambda: [camera.check_permissions(config.camera)],
        "camera": lambda: [seen().stream],
        "exposure": lambda: [seen().exposure],
        "calibration": lambda: [
            camera.check_calibration(config.calibration, None if only else seen().sample)
        ],
        **link_checks,
        **aids.checks(config, visited_link, service_runs=service_runs),
        "recording": lambda: [machine.check_recording(config.record)],
        "port": lambda: [machine.check_port(endpoint, service_runs=service_runs)],
        "throttling": lambda: [machine.check_throttling()],
    }


def _has_passed(verdicts: set[Verdict]) -> bool:
    return bool(verdicts - {Verdict.SKIPPED}) and Verdict.FAILED not in verdicts
