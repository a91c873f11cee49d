"""The aids of a live vehicle: each from its own endpoint, or else from where the IMU is."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Protocol, runtime_checkable

from edge_dso.aids.kinds import RANGE, Aid
from edge_dso.aids.samples import MOST_SAMPLES, AidSource, Batch
from edge_dso.sources.aids.config import AidsConfig
from edge_dso.sources.aids.published import PublishedAid


@runtime_checkable
class CarriesAids(Protocol):
    """The autopilot's link. Its times are seconds."""

    def ranges_until(self, time_ns: int) -> list[tuple[float, float]]: ...

    def pressures_until(self, time_ns: int) -> list[tuple[float, float]]: ...


class LinkedAid:
    """An `AidSource`. Whoever owns the link closes it, and reports its faults."""

    def __init__(self, aid: Aid, link: CarriesAids) -> None:
        self._read_until = link.ranges_until if aid is RANGE else link.pressures_until

    def read_until(self, time_ns: int) -> Batch:
        if not (readings := self._read_until(time_ns)):
            return ()
        return [(round(1e9 * seconds), value) for seconds, value in readings[-MOST_SAMPLES:]]

    def complaint(self) -> str:
        return ""

    def close(self) -> None:
        pass


@contextmanager
def live_aids(
    config: AidsConfig, imu_endpoint: str | None, imu_source: object
) -> Iterator[dict[Aid, AidSource]]:
    """Those that are switched on and have somewhere to come from."""
    with ExitStack() as stack:
        sources: dict[Aid, AidSource] = {}
        for aid in config.switched_on:
            if endpoint := (own := config.endpoint_of(aid)) or imu_endpoint:
                published = PublishedAid(aid, endpoint, is_expected=bool(own))
                sources[aid] = stack.enter_context(closing(published))
            elif isinstance(imu_source, CarriesAids):
                sources[aid] = LinkedAid(aid, imu_source)
        yield sources
