"""Readings that have arrived, until the frame loop takes them."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from edge_dso.imu.readings import MOST_READINGS, READING, Readings

Reading = tuple[int, Sequence[float], Sequence[float]]
"""The fields of READING."""


class Inbox:
    """One thread may add while another reads. Readings leave in order of time."""

    def __init__(self) -> None:
        self._waiting: deque[Reading] = deque(maxlen=MOST_READINGS)
        self._newest_ns = -(2**63)

    def add(self, reading: Reading) -> None:
        if reading[0] > self._newest_ns:
            self._newest_ns = reading[0]
            self._waiting.append(reading)

    def read_until(self, time_ns: int) -> Readings:
        taken = []
        while self._waiting and self._waiting[0][0] <= time_ns:
            taken.append(self._waiting.popleft())
        return np.array(taken, READING)
