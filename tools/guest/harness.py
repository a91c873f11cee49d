"""What the checks inside the guest share."""

import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from edge_dso import Subscriber

CONFIG = Path("/etc/edge-dso/config.yaml")
CAMERA = (
    "camera: {device: /dev/video0, width: 640, height: 360, fps: 5}\ncalibration: calibration\n"
)
PATIENCE_S = 120


def run(command: str) -> str:
    """What the command printed, whether or not it failed."""
    output = subprocess.run(command.split(), stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    return output.stdout.decode().strip()


def unit(name: str) -> str:
    return run(f"systemctl show --value --property={name} edge-dso")


def expect(what: str, condition: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(what)
        time.sleep(0.5)
    print(f"ok: {what}")
    return result


def confirm(what: str, is_so: object) -> None:
    assert is_so, what
    print(f"ok: {what}")


@contextmanager
def drop_in(settings: str) -> Iterator[None]:
    path = Path("/etc/systemd/system/edge-dso.service.d/override.conf")
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"[Service]\n{settings}\n")
    run("systemctl daemon-reload")
    try:
        yield
    finally:
        path.unlink()
        run("systemctl daemon-reload")


def status_is(subscriber: Subscriber, key: str, wanted: Callable[[Any], bool]) -> bool:
    status = subscriber.receive_status(2)
    return status is not None and wanted(status[key])


def new_stream(subscriber: Subscriber, old_id: int | None) -> int | None:
    """The stream's id, if ten poses in a row come from another one than `old_id`."""
    ids = {pose and pose.stream_id for pose in (subscriber.receive(2) for _ in range(10))}
    return ids.pop() if len(ids) == 1 and old_id not in ids else None
