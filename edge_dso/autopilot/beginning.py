"""Where poses may begin: on the autopilot's own heading and position, if those can be trusted."""

import math
from typing import NamedTuple

from edge_dso.autopilot.body import Body
from edge_dso.autopilot.dialect import SECOND_NS
from edge_dso.autopilot.navigation import Attitude, Place
from edge_dso.autopilot.vehicle import Vehicle
from edge_dso.autopilot.withheld import Withheld

_GROUND_WAIT_NS = SECOND_NS  # for an attitude, which a listener on the bench may never send
_LAPSED_S = 1.0  # twice the time between our requests for its position
_TILT_RAD = math.radians(20)
_FAR_M = 100_000  # beyond which a float32 has steps of a centimetre
_SEA_LEVEL_M = 0.3
_VISION = 3  # in EKF2_HGT_REF


class Beginning(NamedTuple):
    yaw: float
    position: Place


def beginning_on(vehicle: Vehicle, time_ns: int, carried: Beginning) -> Beginning:
    """`carried` is where our own last poses would have led. Raises Withheld."""
    navigation = vehicle.navigation
    if (attitude := navigation.attitude_at(time_ns)) is None:
        has_waited = time_ns - vehicle.met_ns >= _GROUND_WAIT_NS
        if has_waited and not (navigation.is_heard or vehicle.is_armed):
            return Beginning(carried.yaw, navigation.position_at(time_ns) or carried.position)
        raise _waiting("heading")
    if position := navigation.position_at(time_ns):
        north, east, down = position
        # Where PX4 has added its origin's altitude, it would add that to this height again.
        without = down - _harmful_altitude_m(vehicle)
        down = min(down, without, key=lambda height: abs(height - carried.position[2]))
        return Beginning(attitude.yaw, (north, east, down))
    if navigation.without_position_s < _LAPSED_S:
        raise _waiting("position")
    # It will take whatever x and y it is given, but follows any step in the height.
    north, east, _ = navigation.last_position or carried.position
    if (reported := navigation.down_at(time_ns)) is None and vehicle.is_armed:
        raise _waiting("height")
    return Beginning(
        attitude.yaw, (north, east, carried.position[2] if reported is None else reported)
    )


def check_origin(vehicle: Vehicle) -> None:
    """Raises Withheld if an origin from elsewhere has spoilt the autopilot's frame."""
    remedy = "reboot it, and let only autopilot.origin give it one"
    north, east, _ = vehicle.navigation.last_position or (0, 0, 0)
    if (distance_m := math.hypot(north, east)) > _FAR_M:
        words = f"the autopilot places itself {distance_m / 1000:,.0f} km from its origin"
        raise Withheld("bad origin, reboot autopilot", f"{words}: {remedy}")
    # In the air a step that may come is the lesser harm.
    if (altitude_m := _harmful_altitude_m(vehicle)) and not vehicle.is_armed:
        words = f"PX4's origin is at {altitude_m:.0f} m, not at 0, so its height would step by that"
        raise Withheld("bad origin, reboot autopilot", f"{words}: {remedy}")


def check_tilt(body: Body, attitude: Attitude) -> None:
    roll, pitch, _ = attitude
    down = -math.sin(pitch), math.sin(roll) * math.cos(pitch), math.cos(roll) * math.cos(pitch)
    apart = math.acos(min(max(body.rotation[2] @ down, -1), 1))
    if apart > _TILT_RAD:
        raise Withheld(
            "IMU axes are wrong",
            f"the IMU's tilt is {math.degrees(apart):.0f} degrees from the autopilot's: give its "
            "readings along the vehicle's forward, right and down, and calibrate the mounting anew",
        )


def _harmful_altitude_m(vehicle: Vehicle) -> float:
    """With vision as its height reference, PX4 takes each first pose's height as above the sea."""
    altitude_m = vehicle.origin_altitude_m or 0
    on_vision = vehicle.is_px4 and vehicle.parameters.values.get("EKF2_HGT_REF", _VISION) == _VISION
    return altitude_m if on_vision and abs(altitude_m) > _SEA_LEVEL_M else 0


def _waiting(what: str) -> Withheld:
    words = f"waiting for a fresh report of the autopilot's {what}, to begin on"
    return Withheld(f"no {what} from autopilot", words)
