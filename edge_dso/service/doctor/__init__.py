"""What stands between this machine and a flight, each with its remedy."""

from collections.abc import Iterator

from edge_dso.config import Config
from edge_dso.service.camera_holder import service_holds_camera
from edge_dso.service.doctor import camera, machine
from edge_dso.service.doctor.finding import Finding, Verdict
from edge_dso.sources.live import driver_of
from edge_dso.stream.endpoint import DEFAULT_ENDPOINT

__all__ = ["Finding", "Verdict", "examine"]


def examine(config: Config) -> Iterator[tuple[str, Finding]]:
    """Each check's name and its finding, as soon as it is known."""
    service_runs = service_holds_camera()
    yield "simd", machine.check_simd()
    yield "numpy", machine.check_numpy(uses_picamera2=driver_of(config.camera) == "picamera2")
    yield "permissions", camera.check_permissions(config.camera)
    finding, sample = camera.check_camera(config.camera, service_runs=service_runs)
    yield "camera", finding
    yield "calibration", camera.check_calibration(config.calibration, sample)
    endpoint = config.publish.endpoint or DEFAULT_ENDPOINT
    yield "port", machine.check_port(endpoint, service_runs=service_runs)
    yield "throttling", machine.check_throttling()
