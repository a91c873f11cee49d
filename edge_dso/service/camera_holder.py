"""Whether the service is holding the camera, which only one process can."""

import os
import subprocess

from edge_dso.errors import InputError

SERVICE_HOLDS_CAMERA = (
    "the edge-dso service is holding the camera: stop it with `sudo systemctl stop edge-dso`, "
    "and afterwards `sudo systemctl start edge-dso`"
)


def service_holds_camera() -> bool:
    """True while the service is running, unless this process is the service."""
    command = ["systemctl", "show", "--property=MainPID", "--value", "edge-dso.service"]
    # Given our notify socket, systemctl would report its own errors on it.
    environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
    try:
        answer = subprocess.run(command, capture_output=True, env=environment, timeout=10).stdout
    except (OSError, subprocess.TimeoutExpired):
        return False
    return answer.strip().isdigit() and int(answer) not in (0, os.getpid())


def require_free_camera() -> None:
    if service_holds_camera():
        raise InputError(SERVICE_HOLDS_CAMERA)
