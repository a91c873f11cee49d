"""The place on Earth of the autopilot's local frame, which missions and the way home need."""

from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.autopilot.dialect import SECOND_NS, Message, Send, command, mavlink
from edge_dso.autopilot.vehicle import Vehicle

_PERIOD_NS = 2 * SECOND_NS
_DO_SET_GLOBAL_ORIGIN, _EXTERNAL_POSITION_ESTIMATE = 611, 43003  # older pymavlinks lack the names
_ACCURACY_M = 0.1
# ArduPilot's filter starts 2 s after its first ATTITUDE. It loses an origin that comes sooner, yet
# refuses another, and the vehicle then cannot arm until it is rebooted.
_FILTER_START_S = 5


class OriginOffer:
    """Gives the config's origin to a disarmed autopilot that has none."""

    def __init__(self, config: AutopilotConfig, vehicle: Vehicle) -> None:
        # On LOCAL_FRD PX4 has no north, and then an origin only keeps it from arming.
        self._origin = None if vehicle.is_px4 and config.frame != "ned" else config.origin
        self._vehicle = vehicle
        self._due_ns = vehicle.met_ns
        self._questions = self._offers = 0

    def keep_up(self, send: Send, now_ns: int, poses_are_steady: bool) -> None:
        vehicle = self._vehicle
        is_lacking = vehicle.origin_altitude_m is None and not vehicle.is_armed
        # PX4's is always watched, since a ground station may give it one that does harm.
        if now_ns < self._due_ns or not (vehicle.is_px4 or (self._origin and is_lacking)):
            return
        self._due_ns = now_ns + _PERIOD_NS
        if self._origin and is_lacking and self._questions:
            latitude, longitude = (round(1e7 * degrees) for degrees in self._origin[:2])
            position = vehicle.navigation.position_at(now_ns)
            if vehicle.is_px4:
                if position and poses_are_steady:
                    send(self._for_px4(latitude, longitude, -position[2]))
            elif position or vehicle.navigation.without_position_s >= _FILTER_START_S:
                send(self._for_ardupilot(latitude, longitude, self._origin[2]))
        wanted = mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN
        self._questions += bool(
            send(command(vehicle.system_id, mavlink.MAV_CMD_REQUEST_MESSAGE, wanted))
        )

    def _for_ardupilot(self, latitude: int, longitude: int, altitude_m: float) -> Message:
        """By turns: before 4.7 it knows only the message, which it plans to drop."""
        self._offers += 1
        if self._offers % 2 == 0:
            return self._command(_DO_SET_GLOBAL_ORIGIN, 0, latitude, longitude, altitude_m)
        return mavlink.MAVLink_set_gps_global_origin_message(
            self._vehicle.system_id, latitude, longitude, round(1e3 * altitude_m)
        )

    def _for_px4(self, latitude: int, longitude: int, height_m: float) -> Message:
        """Says where the vehicle is, so that the origin's altitude comes out as zero.

        Given the origin itself, PX4 moves its position by thousands of kilometres. And it takes
        the height of our poses to be above the sea, so any other altitude would be a step.
        """
        number = _EXTERNAL_POSITION_ESTIMATE
        return self._command(number, _ACCURACY_M, latitude, longitude, height_m)

    def _command(self, number: int, third: float, *place: float) -> Message:
        target = self._vehicle.system_id, mavlink.MAV_COMP_ID_AUTOPILOT1
        return mavlink.MAVLink_command_int_message(
            *target, mavlink.MAV_FRAME_GLOBAL, number, 0, 0, 0, 0, third, 0, *place
        )
