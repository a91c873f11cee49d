"""The parameters with which each autopilot flies on our poses. They are read, never written."""

import struct
from collections.abc import Mapping
from typing import NamedTuple

from edge_dso.autopilot.dialect import Message, mavlink
from edge_dso.autopilot.vehicle import Vehicle


class Advice(NamedTuple):
    name: str
    values: tuple[float, ...]
    """Any of these will do. The first is the one to set."""
    why: str
    is_needed: bool = True
    """Otherwise some vehicles have reason to differ."""


_BODY = "the poses are already those of the IMU"
_ARDUPILOT = (
    Advice("VISO_TYPE", (1,), "takes poses over MAVLink"),
    Advice("AHRS_EKF_TYPE", (3,), "only EKF3 has these sources"),
    Advice("EK3_SRC1_POSXY", (6,), "position from the poses"),
    Advice("EK3_SRC1_VELXY", (6,), "velocity from the poses"),
    Advice("EK3_SRC1_POSZ", (6, 1), "height from the poses"),
    Advice("EK3_SRC1_VELZ", (6, 0), "climb rate from the poses"),
    Advice("EK3_SRC1_YAW", (6,), "heading from the poses", is_needed=False),
    Advice("VISO_SCALE", (1,), "the poses are in metres"),
    *(Advice(f"VISO_POS_{axis}", (0,), _BODY) for axis in "XYZ"),
    Advice("GPS1_TYPE", (0,), "indoors", is_needed=False),
    *(Advice(f"COMPASS_USE{n}", (0,), "indoors", is_needed=False) for n in ("", "2", "3")),
)
_PX4 = (
    Advice("EKF2_EV_CTRL", (15, 13, 11, 9), "fuses position, height, velocity and heading"),
    Advice("EKF2_HGT_REF", (3,), "height from the poses", is_needed=False),
    Advice("EKF2_EV_DELAY", (0,), "the poses' stamps are synchronised", is_needed=False),
    *(Advice(f"EKF2_EV_POS_{axis}", (0,), _BODY) for axis in "XYZ"),
    Advice("EKF2_GPS_CTRL", (0,), "indoors", is_needed=False),
    Advice("SYS_HAS_GPS", (0,), "indoors", is_needed=False),
    Advice("EKF2_MAG_TYPE", (5,), "indoors", is_needed=False),
    Advice("SYS_HAS_MAG", (0,), "indoors", is_needed=False),
)
_PAYLOAD_AT = {0xFE: 6, 0xFD: 10}


def advice_for(vehicle: Vehicle) -> tuple[Advice, ...]:
    """The first is missing from a firmware that was built without visual odometry."""
    return _PX4 if vehicle.is_px4 else _ARDUPILOT if vehicle.is_ardupilot else ()


def read_request(vehicle: Vehicle, name: str) -> Message:
    """By name: asking for the whole list would slow ArduPilot's IMU to a quarter."""
    component = mavlink.MAV_COMP_ID_AUTOPILOT1
    return mavlink.MAVLink_param_request_read_message(
        vehicle.system_id, component, name.encode(), -1
    )


def value_of(message: Message, vehicle: Vehicle) -> float:
    """PX4 puts an integer's bytes where the float's would be. ArduPilot converts it."""
    if vehicle.is_px4 and message.param_type == mavlink.MAV_PARAM_TYPE_INT32:
        frame = message.get_msgbuf()
        return float(struct.unpack_from("<i", frame, _PAYLOAD_AT[frame[0]])[0])
    return float(message.param_value)


def to_change(vehicle: Vehicle, heard: Mapping[str, Message]) -> list[tuple[Advice, float]]:
    """Of the parameters that were heard, each that differs, with its value."""
    values = [(a, value_of(heard[a.name], vehicle)) for a in advice_for(vehicle) if a.name in heard]
    return [(advice, value) for advice, value in values if value not in advice.values]
