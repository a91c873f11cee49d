"""What a range finder or a barometer delivers, and what the frame loop asks of one."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_dso.aids.kinds import Aid

SAMPLE = np.dtype([("time_ns", "<i8"), ("value", "<f8")])
"""On the IMU's clock, and in metres or pascals."""
Samples = NDArray[np.void]
Batch = Sequence[tuple[int, float]]
"""The one or two samples of a frame, for which an array would cost more than it saves."""

MOST_SAMPLES = 256
"""As many as the core keeps, and so the most that are taken for one frame."""


class AidSource(Protocol):
    def read_until(self, time_ns: int) -> Batch:
        """Those up to `time_ns` that were not yet given, in order of time. Never blocks."""

    def complaint(self) -> str:
        """Why what comes cannot be used, and the remedy; or nothing. Any thread may ask."""

    def close(self) -> None: ...


def as_samples(times_ns: ArrayLike, values: ArrayLike) -> Samples:
    samples = np.empty(np.size(times_ns), SAMPLE)
    samples["time_ns"], samples["value"] = times_ns, values
    return samples


def usable(samples: Samples, aid: Aid) -> Samples:
    """Those that the sensor can have read, in order of time, and each time once."""
    samples = samples[(samples["value"] > aid.least) & (samples["value"] < aid.most)]
    return samples[np.unique(samples["time_ns"], return_index=True)[1]]


class RecordedSamples:
    """An `AidSource` of samples that are all known, and in order of time."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._times_ns = np.ascontiguousarray(samples["time_ns"])
        self._given = 0
        self._next_ns = -math.inf

    def read_until(self, time_ns: int) -> Batch:
        if time_ns < self._next_ns:
            return ()
        first, end = self._given, int(self._times_ns.searchsorted(time_ns, "right"))
        self._given = end
        self._next_ns = self._times_ns.item(end) if end < len(self._times_ns) else math.inf
        batch: Batch = self._samples[max(first, end - MOST_SAMPLES) : end].tolist()
        return batch

    def complaint(self) -> str:
        return ""

    def close(self) -> None:
        self._next_ns = math.inf
