"""What a range finder and a barometer deliver."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

SAMPLE = np.dtype([("time_ns", "<i8"), ("value", "<f8")])
"""On the IMU's clock, and in metres or pascals."""
Samples = NDArray[np.void]


def as_samples(times_ns: ArrayLike, values: ArrayLike) -> Samples:
    samples = np.empty(np.size(times_ns), SAMPLE)
    samples["time_ns"], samples["value"] = times_ns, values
    return samples
