"""The `aids` section of the config."""

from dataclasses import dataclass

from edge_dso.aids.kinds import AIDS, RANGE, Aid
from edge_dso.aids.placement import Placement, Vector
from edge_dso.errors import InputError
from edge_dso.stream.endpoint import check_endpoint


@dataclass(frozen=True)
class AidsConfig:
    range: bool = True
    range_position: Vector | None = None
    """In metres from the IMU, on its axes."""
    range_direction: Vector | None = None
    range_endpoint: str | None = None
    """Where another process publishes the readings. By default they come as the IMU's do."""
    pressure: bool = True
    pressure_endpoint: str | None = None

    def __post_init__(self) -> None:
        self.placement.check("aids.range_")
        for aid in AIDS:
            try:
                if (endpoint := self.endpoint_of(aid)) is not None:
                    check_endpoint(endpoint)
            except InputError as error:
                raise InputError(f"aids.{aid.name}_endpoint: {error}") from None

    @property
    def placement(self) -> Placement:
        return Placement(self.range_position, self.range_direction)

    @property
    def switched_on(self) -> list[Aid]:
        return [aid for aid in AIDS if (self.range if aid is RANGE else self.pressure)]

    def endpoint_of(self, aid: Aid) -> str | None:
        return self.range_endpoint if aid is RANGE else self.pressure_endpoint
