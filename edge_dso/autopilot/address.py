"""Where the autopilot is, as pymavlink spells it."""

import re
from dataclasses import dataclass

from edge_dso.errors import InputError

FAST_BAUD = 921_600
"""Leaves room for the IMU one way and the poses the other."""

_SERIAL = re.compile(r"(/[^,]+)(?:, ?([0-9]{1,8}))?")
_NETWORK = re.compile(
    r"(udpin|udpout|udp|tcp):([\w-]{1,63}(?:\.[\w-]{1,63})*):([0-9]{1,5})", re.ASCII
)


@dataclass(frozen=True)
class SerialAddress:
    device: str
    baud: int


@dataclass(frozen=True)
class NetworkAddress:
    scheme: str
    """udpin, udpout or tcp."""
    host: str
    port: int


Address = SerialAddress | NetworkAddress


def parse_address(text: str) -> Address:
    if text.isprintable() and (serial := _SERIAL.fullmatch(text)):
        if baud := int(serial[2] or FAST_BAUD):
            return SerialAddress(serial[1], baud)
    elif (network := _NETWORK.fullmatch(text)) and 0 < int(network[3]) < 65536:
        scheme = "udpin" if network[1] == "udp" else network[1]
        return NetworkAddress(scheme, network[2], int(network[3]))
    raise InputError(
        f"{text!r} is not an autopilot's address: write it as /dev/ttyAMA0,{FAST_BAUD}, "
        "udpin:HOST:PORT, udpout:HOST:PORT or tcp:HOST:PORT"
    )
