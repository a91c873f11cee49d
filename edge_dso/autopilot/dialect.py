"""MAVLink 2's common dialect. Importing this needs the `mavlink` extra.

pymavlink's `mavutil` is left alone: it starts in MAVLink 1, and loads a larger dialect.
"""

from collections.abc import Callable
from typing import Any

from edge_dso.extras import deferred, require

# hashlib is only for signing, and brings over 3 MB of OpenSSL.
with deferred("hashlib"):
    mavlink = require("pymavlink.dialects.v20.common", "mavlink")

Message = Any
Send = Callable[[Message], object]

SECOND_NS = 10**9


def command(system_id: int, number: int, *parameters: float) -> Message:
    padded = (*parameters, 0, 0, 0, 0, 0, 0, 0)[:7]
    return mavlink.MAVLink_command_long_message(
        system_id, mavlink.MAV_COMP_ID_AUTOPILOT1, number, 0, *padded
    )


def interval_request(system_id: int, message_id: int, interval_us: int) -> Message:
    """Holds for this port, until the autopilot reboots. Zero is the port's default."""
    return command(system_id, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, interval_us)
