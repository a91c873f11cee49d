"""Ending the service when the camera or the network is late, so that systemd starts it afresh.

Some things are settled once for a process: systemd resolves DeviceAllow= against the drivers that
are loaded at its start, and picamera2 and libcamera look at the board when they are imported.
"""

import contextlib
import os
import time
from glob import glob
from pathlib import Path

from edge_dso.errors import InputError
from edge_dso.odometry.frame import Frame
from edge_dso.sources.source import CameraAbsent, CameraFault, Source
from edge_dso.stream.publisher import AddressAbsent, Publisher

_PATIENCE_S = 10.0
_BOOT_S = 90.0
"""For this long after boot, the device that was opened may not be the one that is meant."""
_DRIVERS = Path("/proc/devices")
_NODES = ("/dev/video*", "/dev/media*", "/dev/v4l-subdev*", "/dev/dma_heap/*", "/dev/capture-vi-*")


def with_fresh_starts(camera: Source) -> Source:
    """Outside a service nobody would start us again, so there the camera is only retried."""
    return _Supervised(camera) if _is_service() else camera


def publisher_or_fresh_start(endpoint: str) -> Publisher:
    """A service is never restarted after InputError, and Wi-Fi may come up long after boot."""
    try:
        return Publisher(endpoint)
    except AddressAbsent:
        if not _is_service():
            raise
        raise OSError(
            f"cannot publish on {endpoint}: this machine has no such address yet, so starting "
            "afresh. The address 0.0.0.0 needs no waiting"
        ) from None


def _is_service() -> bool:
    return bool(os.environ.get("NOTIFY_SOCKET"))


class _Supervised:
    """A `Source` whose `read` raises OSError when a new process might do better."""

    def __init__(self, camera: Source) -> None:
        self.dropped = self.arrival_ns = 0
        self._camera = camera
        self._failing_since: float | None = None
        self._has_streamed = False
        folder = os.environ.get("RUNTIME_DIRECTORY", "").split(":")[0]
        self._note = Path(folder, "last-fresh-start") if folder else None

    def read(self) -> Frame | None:
        try:
            frame = self._read_patiently()
        except CameraAbsent:
            self._failing_since = None
            raise
        except CameraFault as fault:
            self._failing_since = self._failing_since or time.monotonic()
            if time.monotonic() - self._failing_since >= _PATIENCE_S and self._is_news(fault):
                raise OSError("retries have not brought the camera back: starting afresh") from None
            raise
        self._failing_since, self._has_streamed = None, True
        self.dropped, self.arrival_ns = self._camera.dropped, self._camera.arrival_ns
        return frame

    def close(self) -> None:
        self._camera.close()

    def _read_patiently(self) -> Frame | None:
        try:
            return self._camera.read()
        except InputError as error:
            if time.clock_gettime(time.CLOCK_BOOTTIME) > _BOOT_S:
                raise
            raise CameraFault(str(error)) from None

    def _is_news(self, fault: CameraFault) -> bool:
        """False if this very process was started for the same fault, among the same devices."""
        if self._note is None:
            return True
        situation = f"{fault}\n{_devices()}".encode(errors="replace")
        with contextlib.suppress(OSError):
            if not self._has_streamed and self._note.read_bytes() == situation:
                self._failing_since = None  # look again after as long
                return False
        with contextlib.suppress(OSError):
            self._note.write_bytes(situation)
        return True


def _devices() -> str:
    lines = []
    with contextlib.suppress(OSError):
        lines.append(_DRIVERS.read_text())
        for node in sorted(node for pattern in _NODES for node in glob(pattern)):
            found = os.stat(node)
            lines.append(f"{node} {found.st_rdev} {found.st_mode:o} {found.st_gid}")
    return "\n".join(lines)
