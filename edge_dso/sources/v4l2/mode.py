"""Agreeing on a pixel format, a size and a rate with the driver."""

from edge_dso.errors import InputError
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.sources.raw import Layout, RawFormat
from edge_dso.sources.v4l2 import abi
from edge_dso.sources.v4l2.device import Device

# Layout and bits a sample, in order of preference.
_FORMATS = {
    "Y10": (Layout.WORDS, 10),
    "Y12": (Layout.WORDS, 12),
    "Y16": (Layout.WORDS, 16),
    "GREY": (Layout.BYTES, 8),
    "YUYV": (Layout.YUYV, 8),
}
_TEGRA_ALIGNMENT = 64


def set_mode(device: Device, config: CameraConfig, *, is_tegra: bool) -> tuple[str, RawFormat]:
    """Returns the pixel format's name, and how to unpack the buffers that will come."""
    name, code = _choose_format(device.formats(), config)
    layout, bits = _FORMATS[name]
    current = device.format()
    width, height = config.width or current.width, config.height or current.height
    stride = _prepare_tegra(device, layout.row_bytes(width)) if is_tegra else 0
    granted = device.set_format(width, height, code, stride)
    if granted.pixelformat != code or (
        config.width and (granted.width, granted.height) != (width, height)
    ):
        raise InputError(
            f"the camera has no {width} x {height} {name} mode; its nearest size is "
            f"{granted.width} x {granted.height}: set camera.width and camera.height to that"
        )
    return name, RawFormat(
        granted.width,
        granted.height,
        max(granted.bytesperline, layout.row_bytes(granted.width)),
        layout,
        bits,
        _shift(config, bits, is_tegra=is_tegra) if layout is Layout.WORDS else 0,
        config.black_level,
        config.binning_for(granted.width),
    )


def _choose_format(offered: dict[str, int], config: CameraConfig) -> tuple[str, int]:
    usable = [name for name in _FORMATS if name in offered]
    if not usable:
        raise InputError(
            f"the camera offers {', '.join(offered) or 'no format'}, but edge-dso reads "
            f"{', '.join(_FORMATS)}: use a monochrome or uncompressed camera"
        )
    name = config.pixel_format or usable[0]
    if name not in usable:
        raise InputError(f"the camera has no {name}: set camera.pixel_format to {usable[0]}")
    return name, offered[name]


def _prepare_tegra(device: Device, row_bytes: int) -> int:
    """Returns the stride to ask for: at any other, the rows of the image shear."""
    stride = -(-row_bytes // _TEGRA_ALIGNMENT) * _TEGRA_ALIGNMENT
    device.try_control(abi.TEGRA_PREFERRED_STRIDE, stride)
    device.try_control(abi.TEGRA_BYPASS_MODE, 0)  # or the driver waits for the ISP
    device.try_control(abi.TEGRA_OVERRIDE_ENABLE, 1)  # or starting discards the controls
    return stride


def set_rate(device: Device, fps: float) -> float | None:
    """Returns the rate that the driver granted, if it says."""
    control = device.control(abi.TEGRA_FRAME_RATE)
    if control is None:
        return device.set_fps(fps)
    # The device tree sets the unit. Only one of these puts the top rate within 2 to 2000 fps.
    steps_a_hertz = next((n for n in (10**6, 10**3) if control.maximum >= 2 * n), 1)
    return device.set_control(control, round(fps * steps_a_hertz)) / steps_a_hertz


def _shift(config: CameraConfig, bits: int, *, is_tegra: bool) -> int:
    spare_bits = 16 - bits
    if config.shift is None:
        return spare_bits if is_tegra else 0
    if config.shift > spare_bits:
        raise InputError(
            f"camera.shift is {config.shift}, but {bits}-bit samples leave room for {spare_bits}: "
            "lower it"
        )
    return config.shift
