"""What the steps have in common: frames go in, and a result or a refusal comes out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from edge_dso.calibrate.panels import Panel
from edge_dso.errors import InputError
from edge_dso.odometry.frame import Frame


class Refusal(InputError):
    """The data cannot support a result."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}: {remedy}")


@dataclass(frozen=True)
class Result:
    good: bool
    """Otherwise it is usable, but worth taking again."""
    evidence: str
    """The error on data that the fit did not see."""
    notes: list[str]
    write: Callable[[Path], None]
    panels: list[Panel]

    @property
    def verdict(self) -> str:
        return f"{'good' if self.good else 'usable'}: {self.evidence}"


class Step(Protocol):
    progress: float
    """Reaches one when more frames would add little."""
    status: str
    """A few words on what has been gathered."""
    hint: str
    """What whoever holds the camera should do now."""

    def add(self, frame: Frame) -> None: ...

    def finish(self) -> Result:
        """Raises Refusal if the frames cannot support a result."""


def known_exposure_us(frame: Frame) -> float | None:
    return frame.exposure_us if frame.exposure_us and 0 < frame.exposure_us < math.inf else None
