"""pcalib.txt, vignette.png and mask.png."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso.camera.camera import MOST_RESPONSE_LEVELS
from edge_dso.errors import InputError
from edge_dso.files.atomic import write_atomically
from edge_dso.files.images import encode_png, read_grey
from edge_dso.files.rows import data_rows
from edge_dso.files.text import read_text

_log = logging.getLogger(__name__)

DARKEST_VIGNETTE = 1 / 65535

_FEWEST_LEVELS = 256
_LEAST_USUAL_SHARE = 0.4  # a fisheye's image circle leaves about this much of a wide frame
_DEEPEST_REPAIRABLE_DIP = 0.01  # of the curve's whole rise


def read_response(path: Path) -> NDArray[np.float64]:
    """The inverse response, rescaled to rise from 0 to 1."""
    values = np.array(_response_values(path))
    if not _FEWEST_LEVELS <= len(values) <= MOST_RESPONSE_LEVELS:
        raise InputError(
            f"{path} has {len(values)} values: give one for each pixel value, "
            f"{_FEWEST_LEVELS} to {MOST_RESPONSE_LEVELS} in all"
        )
    rising = np.maximum.accumulate(values)
    rise, dips = rising[-1] - rising[0], rising - values
    if not 0.5 * abs(rising[-1]) < rise < np.inf:
        raise InputError(
            f"{path} does not rise from black to white (it runs from {values[0]:.4g} to "
            f"{values[-1]:.4g}), so its calibration failed: calibrate the response again, "
            "or remove the file"
        )
    if dips.any():
        dip = f"{path} dips by {dips.max():.2g} at pixel value {dips.argmax()}"
        if dips.max() > _DEEPEST_REPAIRABLE_DIP * rise:
            raise InputError(f"{dip}, and must rise: calibrate the response again, or remove it")
        _log.warning("%s: repaired, so that it never falls", dip)
    return np.asarray((rising - rising[0]) / rise)


def write_response(path: Path, inverse_response: NDArray[Any]) -> None:
    """Write values up to 255, and at least 256 of them, as DSO expects."""
    levels = np.linspace(0, 1, max(len(inverse_response), _FEWEST_LEVELS))
    values = np.interp(levels, np.linspace(0, 1, len(inverse_response)), inverse_response)
    text = " ".join(f"{value:.9f}" for value in 255 * values / values[-1])
    write_atomically(path, f"{text}\n".encode())


def read_vignette(path: Path) -> NDArray[np.float32]:
    """Attenuation in (0, 1]. Black becomes DARKEST_VIGNETTE."""
    vignette = read_grey(path).astype(np.float32)
    if not vignette.any():
        raise InputError(f"{path} is all black: calibrate the vignette again, or remove the file")
    vignette /= vignette.max()
    return vignette.clip(DARKEST_VIGNETTE, 1, out=vignette)


def write_vignette(path: Path, vignette: NDArray[Any]) -> None:
    levels = np.round(vignette * (65535 / vignette.max()))
    write_atomically(path, encode_png(levels.astype(np.uint16)))


def read_mask(path: Path) -> NDArray[np.bool_]:
    """True where the frame is used. The threshold suits a soft brush and a 0/1 image alike."""
    pixels = read_grey(path)
    used = np.asarray(pixels > pixels.max() // 2)
    if 0 < used.mean() < _LEAST_USUAL_SHARE:
        _log.warning(
            "%s hides %.0f%% of the frame. Black is ignored and white is used: "
            "invert it if it marks the parts to ignore in white",
            *(path, 100 * (1 - used.mean())),
        )
    return used


def write_mask(path: Path, mask: NDArray[Any]) -> None:
    write_atomically(path, encode_png(np.where(mask, np.uint8(255), np.uint8(0))))


def _response_values(path: Path) -> list[float]:
    values: list[float] = []
    for row in data_rows(path, read_text(path)):
        if any("nan" in field.lower() for field in row.fields):
            raise row.error(
                "it has NaN, as when the sweep never showed some pixel values: "
                "calibrate the response again, from black to white"
            )
        values += row.numbers()
    return values
