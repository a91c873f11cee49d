import numpy as np

from edge_dso.pipeline.latency import Latencies


def test_percentiles_are_rounded_up_by_at_most_one_percent():
    durations_ns = np.random.default_rng(0).lognormal(15, 1, 20_000).astype(int)
    latencies = Latencies()
    for duration_ns in durations_ns:
        latencies.add(duration_ns)
    exact_ms = np.percentile(durations_ns, [50, 90, 99, 100], method="inverted_cdf") / 1e6
    ratios = list(latencies.percentiles_ms().values()) / exact_ms
    assert (ratios > 0.9999).all() and (ratios < 1.0102).all()


def test_an_interval_leaves_out_what_came_before():
    latencies = Latencies()
    latencies.add(10**9)
    earlier = latencies.copy()
    assert latencies.since(earlier).percentiles_ms()["max"] is None
    latencies.add(-5)  # a driver's clock may run ahead
    latencies.add(10**6)
    assert 1 <= latencies.since(earlier).percentiles_ms()["max"] < 1.02
    assert latencies.percentiles_ms()["max"] >= 1000
