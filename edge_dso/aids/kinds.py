"""The two aids, and what differs between them outside the estimator."""

from typing import NamedTuple


class Aid(NamedTuple):
    name: str
    """Its key in the config and the status, and the topic of its messages."""
    sensor: str
    unit: str
    file_name: str
    least: float
    most: float
    """No reading lies beyond these. Drivers write zero, a negative or infinity for no echo."""

    def can_read(self, value: float) -> bool:
        return self.least < value < self.most


RANGE = Aid("range", "range finder", "metres", "range.txt", 0, 10_000)
PRESSURE = Aid("pressure", "barometer", "pascals", "baro.txt", 10_000, 130_000)
AIDS = RANGE, PRESSURE
