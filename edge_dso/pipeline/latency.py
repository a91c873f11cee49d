"""Percentiles of any number of durations, in bounded memory."""

import math
from bisect import bisect_left
from collections import Counter
from itertools import accumulate

_BUCKETS_AN_E_FOLD = 100  # each is 1% wider than the last
_PERCENTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "max": 1.0}


class Latencies:
    """A histogram. One thread may add to it while another takes copies."""

    def __init__(self) -> None:
        self._counts: dict[int, int] = {}  # quicker to add to than a Counter

    def add(self, duration_ns: int) -> None:
        bucket = int(_BUCKETS_AN_E_FOLD * math.log(duration_ns)) if duration_ns > 0 else 0
        self._counts[bucket] = self._counts.get(bucket, 0) + 1

    def copy(self) -> "Latencies":
        copy = Latencies()
        copy._counts = self._counts.copy()
        return copy

    def since(self, earlier: "Latencies") -> "Latencies":
        recent = self.copy()
        recent._counts = dict(Counter(recent._counts) - Counter(earlier._counts))
        return recent

    def percentiles_ms(self) -> dict[str, float | None]:
        """Each is rounded up, by at most 1%, and is None when nothing was measured."""
        if not self._counts:
            return dict.fromkeys(_PERCENTILES)
        buckets = sorted(self._counts)
        ranks = list(accumulate(self._counts[bucket] for bucket in buckets))
        return {
            name: _upper_edge_ms(buckets[bisect_left(ranks, share * ranks[-1])])
            for name, share in _PERCENTILES.items()
        }


def _upper_edge_ms(bucket: int) -> float:
    return round(math.exp((bucket + 1) / _BUCKETS_AN_E_FOLD) / 1e6, 4)
