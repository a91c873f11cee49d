"""Loading picamera2 and libcamera, with what they decide only once in a process."""

import functools
import logging
import os
import re
from importlib import import_module
from pathlib import Path
from typing import Any

from edge_dso.errors import InputError

_log = logging.getLogger(__name__)
_BOARD_FILE = "LIBCAMERA_RPI_CONFIG_FILE"
_COMPLAINT = re.compile(r"\b(ERROR|FATAL) \S+ \S+:\d+ (.+)")
_LOG_TAIL_BYTES = 8192


class PiLibrary:
    def __init__(self) -> None:
        self._board_is_guessed = _BOARD_FILE not in os.environ
        self._log_fd = _divert_log()
        self._logged: set[str] = set()
        self.picamera2 = _import_picamera2()

    def list_cameras_again(self) -> None:
        """The list may date from before the camera came, and so may the guess at the board.

        Imported before a Pi 5's ISP has appeared, picamera2 exports a Pi 4's pipeline settings, for
        which libcamera refuses every camera. Without any, it takes the right defaults.
        """
        if self._board_is_guessed:
            os.environ.pop(_BOARD_FILE, None)
        self.picamera2.Picamera2._cm.reset()

    def take_complaint(self) -> str | None:
        """libcamera's first error since the last call. Those after it are its consequences."""
        if self._log_fd is None:
            return None
        return next((words for _, words in _drain(self._log_fd)), None)

    def log_complaint(self) -> None:
        """For errors that no fault has followed."""
        complaint = self.take_complaint()
        if complaint and (kind := re.sub(r"\d+", "", complaint)) not in self._logged:
            self._logged.add(kind)
            _log.warning("libcamera says: %s", complaint)


@functools.cache  # libcamera opens its log once
def _divert_log() -> int | None:
    """Both libraries would fill the journal at each retry. Our faults quote them, once."""
    logging.getLogger("picamera2").setLevel(logging.CRITICAL)
    if "LIBCAMERA_LOG_LEVELS" in os.environ or "LIBCAMERA_LOG_FILE" in os.environ:
        return None
    if folder := os.environ.get("RUNTIME_DIRECTORY"):
        # The service's folder outlives a crash, and so keeps the reason for one.
        fd = os.open(Path(folder.split(":")[0], "libcamera.log"), os.O_RDWR | os.O_CREAT, 0o664)
    else:
        fd = os.memfd_create("libcamera.log")
    for severity, words in _drain(fd):
        if severity == "FATAL":
            _log.warning("libcamera ended the last run: %s", words)
    os.environ.update(LIBCAMERA_LOG_LEVELS="*:ERROR", LIBCAMERA_LOG_FILE=f"/proc/self/fd/{fd}")
    return fd


def _drain(fd: int) -> list[tuple[str, str]]:
    """Emptying the file frees its memory: libcamera writes on where it was, beyond a hole."""
    tail = os.pread(fd, _LOG_TAIL_BYTES, max(0, os.fstat(fd).st_size - _LOG_TAIL_BYTES))
    os.ftruncate(fd, 0)
    return _COMPLAINT.findall(tail.decode(errors="replace"))


def _import_picamera2() -> Any:
    try:
        return import_module("picamera2")
    except (ImportError, ValueError) as error:
        remedy = (
            "it was built for the system's numpy, so `pip uninstall numpy` from this environment"
            if "numpy" in str(error)
            else "`sudo apt install python3-picamera2`, and install edge-dso into a venv made with "
            "--system-site-packages"
        )
        raise InputError(f"picamera2 does not load ({error}): {remedy}") from None
