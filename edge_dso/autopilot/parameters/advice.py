"""What each parameter should be, on a vehicle that has only vision and on one that has GPS too."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

Values = Mapping[str, float]

LEAST_LOOP_HZ = 250
"""ArduPilot sends no message faster than 0.8 of its SCHED_LOOP_RATE."""

_NONE, _BAROMETER, _COMPASS, _GPS, _VISION = 0, 1, 1, 3, 6  # ArduPilot's sources
_SETS = 1, 2, 3
_WIRE_MS = 3  # of one ODOMETRY at 921600 baud
_DELAY_SLACK_MS, _LONGEST_DELAY_MS, _DEFAULT_DELAY_MS = 10, 250, 10
_BODY = "the poses are already those of the IMU"


class Advice(NamedTuple):
    name: str
    values: tuple[float, ...]
    """Any of these will do. The first is the one to set."""
    why: str
    is_needed: bool = True
    """Otherwise some vehicles have reason to differ."""


class Setup(NamedTuple):
    kind: str
    values: Values
    has_origin: bool = False
    """The config gives one, as it does only for a vehicle without GPS."""
    latency_ms: float | None = None
    """The least from an exposure to its ODOMETRY, once poses have been sent."""

    @property
    def has_gps(self) -> bool:
        """Both come with GPS switched on, so alone that does not show that there is one."""
        if self.kind == "PX4":
            is_on = self.values.get("EKF2_GPS_CTRL") and self.values.get("SYS_HAS_GPS", 1)
            return bool(is_on) and not self.has_origin
        sources = [self.values.get(f"EK3_SRC{number}_POSXY") for number in _SETS]
        is_on = self.values.get("GPS1_TYPE", self.values.get("GPS_TYPE", 1))
        return bool(is_on) and _GPS in sources and (_VISION in sources or not self.has_origin)

    @property
    def vision_set(self) -> int:
        """ArduPilot's source set that has the poses, or should."""
        found = (n for n in _SETS if self.values.get(f"EK3_SRC{n}_POSXY") == _VISION)
        return next(found, 2 if self.has_gps else 1)


def names_for(kind: str) -> list[str]:
    """All that any advice needs. A firmware without visual odometry lacks the first."""
    setups = [Setup(kind, {f"EK3_SRC{number}_POSXY": _VISION}, True, 0) for number in _SETS]
    setups.append(Setup(kind, {"EK3_SRC1_POSXY": _GPS}))
    return list(dict.fromkeys(advice.name for setup in setups for advice in advice_for(setup)))


def advice_for(setup: Setup) -> list[Advice]:
    adviser = {"PX4": _for_px4, "ArduPilot": _for_ardupilot}.get(setup.kind)
    return list(adviser(setup)) if adviser else []


def to_change(setup: Setup) -> list[Advice]:
    """Of the parameters that were read, each that differs."""
    read = [advice for advice in advice_for(setup) if advice.name in setup.values]
    return [advice for advice in read if setup.values[advice.name] not in advice.values]


def has_default_delay(setup: Setup) -> bool:
    """Hardly any camera is that quick."""
    return setup.values.get("VISO_DELAY_MS") == _DEFAULT_DELAY_MS


def _for_ardupilot(setup: Setup) -> Iterator[Advice]:
    yield Advice("VISO_TYPE", (1,), "takes poses over MAVLink")
    loop_hz = setup.values.get("SCHED_LOOP_RATE", 0)
    rates = (loop_hz,) if loop_hz >= LEAST_LOOP_HZ else (LEAST_LOOP_HZ,)
    yield Advice("SCHED_LOOP_RATE", rates, "or more, for the IMU at 200 Hz")
    yield Advice("AHRS_EKF_TYPE", (3,), "only EKF3 has these sources")
    source = f"EK3_SRC{setup.vision_set}_"
    yield Advice(f"{source}POSXY", (_VISION,), "position from the poses")
    yield Advice(f"{source}VELXY", (_VISION,), "velocity from the poses")
    yield Advice(f"{source}VELZ", (_VISION, _NONE), "climb rate from the poses")
    if setup.has_gps:
        yield Advice(f"{source}POSZ", (_BAROMETER,), "the height must not step at a switch")
        yield Advice(f"{source}YAW", (_COMPASS, 2, 3), "the heading must not step at a switch")
        yield Advice("EK3_SRC_OPTIONS", (0,), "fuses one set's velocity at a time")
    else:
        yield Advice(f"{source}POSZ", (_VISION, _BAROMETER), "height from the poses")
        yield Advice(f"{source}YAW", (_VISION,), "heading from the poses", is_needed=False)
    yield Advice("VISO_SCALE", (1,), "the poses are in metres")
    yield from (Advice(f"VISO_POS_{axis}", (0,), _BODY) for axis in "XYZ")
    if setup.latency_ms is not None:
        best = min(round(setup.latency_ms) + _WIRE_MS, _LONGEST_DELAY_MS)
        near = range(best - _DELAY_SLACK_MS, best + _DELAY_SLACK_MS + 1)
        yield Advice("VISO_DELAY_MS", (best, *near), "how old the newest poses arrive")
    if setup.has_origin and not setup.has_gps:
        for name in "GPS1_TYPE", "GPS_TYPE", "COMPASS_USE", "COMPASS_USE2", "COMPASS_USE3":
            yield Advice(name, (0,), "if it flies only indoors", is_needed=False)


def _for_px4(setup: Setup) -> Iterator[Advice]:
    if setup.has_gps:
        why = "fuses position and velocity, and leaves the heading to the compass"
        yield Advice("EKF2_EV_CTRL", (5, 7, 4, 6, 3, 1), why)
        yield Advice("EKF2_HGT_REF", (1, 0, 2), "with vision, GPS's origin would step the height")
    else:
        yield Advice(
            "EKF2_EV_CTRL", (15, 13, 11, 9), "fuses position, height, velocity and heading"
        )
        yield Advice("EKF2_HGT_REF", (3,), "height from the poses", is_needed=False)
    yield Advice("EKF2_EV_DELAY", (0,), "the poses' stamps are synchronised", is_needed=False)
    yield from (Advice(f"EKF2_EV_POS_{axis}", (0,), _BODY) for axis in "XYZ")
    if not setup.has_gps:
        indoors = {"EKF2_GPS_CTRL": 0, "SYS_HAS_GPS": 0, "EKF2_MAG_TYPE": 5, "SYS_HAS_MAG": 0}
        for name, value in indoors.items():
            yield Advice(name, (value,), "if it flies only indoors", is_needed=False)
