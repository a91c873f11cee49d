"""Which board this is."""

from pathlib import Path

_COMPATIBLE = Path("/proc/device-tree/compatible")


def is_raspberry_pi() -> bool:
    return _is_compatible_with(b"raspberrypi,")


def is_jetson() -> bool:
    return _is_compatible_with(b"nvidia,tegra")


def _is_compatible_with(prefix: bytes) -> bool:
    try:
        return prefix in _COMPATIBLE.read_bytes()
    except OSError:
        return False
