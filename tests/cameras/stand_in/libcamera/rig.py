"""The simulated board and sensor. Another process takes them from STAND_IN_RIG, as JSON."""

import json
import os
from dataclasses import dataclass, field

import numpy as np

BLACK_LEVEL = 3840
FIRST_FRAME_END_NS = 10**12
FULL_EXPOSURE_US = 5000
"""Light of 1 just saturates the sensor at this exposure times gain."""

_BAYER_SENSITIVITY = np.array([[0.55, 1.0], [1.0, 0.34]], np.float32)
_LINE_US, _EXPOSURE_OFFSET_US = 14.815, 14.26


@dataclass
class Rig:
    board: str = "pi4"
    model: str = "imx296"
    colours: str = "R"
    """`R` for a mono sensor, `SBGGR` for a colour one, and empty for a USB camera."""
    bits: int = 10
    sizes: list = field(default_factory=lambda: [(136, 96)])
    always_packs: bool = False
    longest_exposure_us: int = 15_000_000
    light: object = 0.5
    """A level, an image, or the path of an .npy stack of half-size images to play."""
    plugged: bool = True
    plug: str = "/"
    """The camera is also missing for as long as this file is."""
    busy: bool = False
    heap_is_open: bool = True
    complaint: str = ""
    """An error that libcamera logs whenever it lists the cameras."""
    stall_at: int | None = None
    """The frame at which the sensor falls silent, until it is started again."""
    hang_on_stop: bool = False
    frame: int = 0
    """The number of the next frame."""

    @property
    def is_present(self):
        return self.plugged and os.path.exists(self.plug)

    def raw_format(self, requested):
        """What the pipeline makes of a requested format."""
        packed = self.always_packs or requested.endswith("_CSI2P")
        if self.board == "pi4":
            return f"{self.colours}{self.bits}" + ("_CSI2P" if packed and self.bits > 8 else "")
        if packed:
            return f"{self.colours[1:] or 'MONO'}_PISP_COMP1"
        return f"{self.colours}16"

    def light_now(self, width, height):
        """None after the end of a stack."""
        if not isinstance(self.light, str):
            return np.broadcast_to(np.float32(self.light), (height, width))
        stack = np.load(self.light, mmap_mode="r")
        return stack[self.frame].repeat(2, 0).repeat(2, 1) if self.frame < len(stack) else None

    def samples(self, light, product_us):
        signal = light * np.float32(product_us / FULL_EXPOSURE_US)
        if self.colours != "R":
            signal = signal * np.tile(_BAYER_SENSITIVITY, np.array(light.shape) // 2)
        black, white = BLACK_LEVEL >> (16 - self.bits), 2**self.bits - 1
        return np.rint(black + (white - black) * signal.clip(0, 1)).astype("<u2")

    def rows(self, samples, name):
        """Each row's bytes in the named format."""
        if name.endswith("_CSI2P"):
            groups = samples.reshape(len(samples), -1, 4)
            low = sum((groups[..., place] & 3) << 2 * place for place in range(4))
            return np.dstack([groups >> 2, low]).astype(np.uint8).reshape(len(samples), -1)
        if name.endswith("8"):
            return samples.astype(np.uint8)
        return (samples << (16 - self.bits if name.endswith("16") else 0)).view(np.uint8)


def programmed(exposure_us, gain):
    """The IMX296 exposes for whole lines, and amplifies in tenths of a decibel."""
    lines = max(1, int((exposure_us - _EXPOSURE_OFFSET_US) / _LINE_US))
    return int(lines * _LINE_US + _EXPOSURE_OFFSET_US), 10 ** (int(200 * np.log10(gain)) / 200)


current = Rig(**json.loads(os.environ.get("STAND_IN_RIG", "{}")))
