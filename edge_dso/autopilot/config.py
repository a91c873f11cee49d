"""The `autopilot:` section of the config."""

from dataclasses import dataclass
from typing import Literal

from edge_dso.autopilot.address import parse_address
from edge_dso.errors import InputError


@dataclass(frozen=True)
class AutopilotConfig:
    address: str | None = None
    """Without one there is no link."""
    system_id: int | None = None
    """By default the first autopilot that is heard."""
    frame: Literal["frd", "ned"] = "frd"
    """What the poses' frame is called to PX4. Only on NED is it given the origin."""
    origin: tuple[float, float, float] | None = None
    """Latitude and longitude in degrees and altitude in metres, for a vehicle without GPS."""

    def __post_init__(self) -> None:
        if self.address is not None:
            parse_address(self.address)
        if self.system_id is not None and not 1 <= self.system_id <= 255:
            raise InputError(f"autopilot.system_id is {self.system_id}: use 1 to 255")
        if self.origin is not None:
            latitude, longitude, altitude = self.origin
            if abs(latitude) > 90 or abs(longitude) > 180 or abs(altitude) > 20_000:
                raise InputError(
                    f"autopilot.origin is {list(self.origin)}: give [latitude, longitude, "
                    "altitude], in degrees and metres"
                )
