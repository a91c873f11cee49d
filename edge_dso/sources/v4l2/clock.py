"""A driver's timestamps, on CLOCK_MONOTONIC."""

import time
from pathlib import Path

_TEGRA_OFFSET = Path("/sys/devices/system/clocksource/clocksource0/offset_ns")
_UVC_CAMERA_STAMPS = Path("/sys/module/uvcvideo/parameters/hwtimestamps")
_OLDEST_FRAME_NS = 10**9
_MOST_DRIFT = 1e-4


class DriverClock:
    """Trusts timestamps that are plausible, whatever the buffer's flags say of their clock.

    A Jetson flags them as monotonic, but stamps them on a coprocessor, tens of seconds apart. Where
    the system does not publish the offset, it is taken from the frames that arrive soonest. Times
    are then late by the readout, but keep the driver's even spacing.
    """

    def __init__(self, *, is_tegra: bool) -> None:
        self._tegra_offset_ns = _read_number(_TEGRA_OFFSET) if is_tegra else None
        self._estimated_offset_ns: int | None = None
        self._last_arrival_ns: int | None = None

    def monotonic_ns(self, stamp_ns: int, arrival_ns: int) -> int:
        if stamp_ns == 0:
            return arrival_ns
        if self._tegra_offset_ns is not None:
            # The published offset leads to the raw clock, from which NTP slews the monotonic one.
            slew_ns = time.monotonic_ns() - time.clock_gettime_ns(time.CLOCK_MONOTONIC_RAW)
            stamp_ns += slew_ns - self._tegra_offset_ns
        ahead_ns = stamp_ns - arrival_ns
        if self._last_arrival_ns is None:
            if not -_OLDEST_FRAME_NS < ahead_ns <= 0:
                self._estimated_offset_ns = ahead_ns
        elif self._estimated_offset_ns is not None:
            drift_ns = round((arrival_ns - self._last_arrival_ns) * _MOST_DRIFT)
            self._estimated_offset_ns = max(self._estimated_offset_ns - drift_ns, ahead_ns)
        self._last_arrival_ns = arrival_ns
        return stamp_ns - (self._estimated_offset_ns or 0)


def can_stamp_exposure_start(driver: bytes) -> bool:
    """uvcvideo always claims to. By default it stamps the first USB packet, after the exposure."""
    return driver != b"uvcvideo" or bool(_read_number(_UVC_CAMERA_STAMPS))


def _read_number(path: Path) -> int | None:
    try:
        return int(path.read_text())
    except (OSError, ValueError):
        return None
