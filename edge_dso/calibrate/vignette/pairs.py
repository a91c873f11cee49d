"""What the vignette is fitted to: equally bright surface, measured at two places in the image."""

from dataclasses import dataclass, fields, replace

import numpy as np

from edge_dso.calibrate.fitting import Array


@dataclass(frozen=True)
class Pairs:
    first_xy: Array
    second_xy: Array
    change: Array
    """Log light at the second place less that at the first, less any known change of exposure."""
    growth: Array
    """The logarithm of the factor by which the surface's area in the image has grown."""
    leg: Array
    """Which two frames the pair is from. The pairs of a leg share one change of exposure."""

    def __len__(self) -> int:
        return len(self.change)

    def where(self, chosen: Array) -> "Pairs":
        return Pairs(*(getattr(self, field.name)[chosen] for field in fields(self)))


def one_leg(first_xy: Array, second_xy: Array, change: Array, growth: Array | float = 0) -> Pairs:
    return Pairs(
        first_xy, second_xy, change, np.full(len(change), growth), np.zeros(len(change), int)
    )


def join_legs(legs: list[Pairs]) -> Pairs:
    legs = [replace(leg, leg=leg.leg + number) for number, leg in enumerate(legs)]
    names = [field.name for field in fields(Pairs)]
    return Pairs(*(np.concatenate([getattr(leg, name) for leg in legs]) for name in names))
