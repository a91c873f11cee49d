"""Devices that the guest lacks, each served by a thread."""

import os
import socket
import struct
import threading
import time
from contextlib import suppress

import serial
from pymavlink.dialects.v20 import minimal

UDP_PORT, TCP_PORT = 14550, 5760
_CUSE_INIT, _OPEN = 4096, 14


def add_character_device(name: str) -> None:
    """/dev/`name`, with a major of its own under that name in /proc/devices. It only opens."""
    cuse = os.open("/dev/cuse", os.O_RDWR)
    answers = {
        _CUSE_INIT: struct.pack("8I40x", 7, 31, 0, 0, 4096, 4096, 0, 0)
        + f"DEVNAME={name}\0".encode(),
        _OPEN: bytes(16),
    }

    def serve() -> None:
        while True:
            _, operation, request = struct.unpack_from("IIQ", os.read(cuse, 1 << 18))
            answer = answers.get(operation, b"")
            with suppress(OSError):
                os.write(cuse, struct.pack("IiQ", 16 + len(answer), 0, request) + answer)

    threading.Thread(target=serve, daemon=True).start()


def add_autopilot(port: str) -> None:
    """An ArduCopter's heartbeat: on a serial port, to UDP_PORT, and to clients of TCP_PORT."""
    link = minimal.MAVLink(None, srcSystem=1, srcComponent=1)
    line = serial.Serial(port, 921600, timeout=0)
    udp = socket.socket(type=socket.SOCK_DGRAM)
    tcp = socket.create_server(("127.0.0.1", TCP_PORT))
    tcp.setblocking(False)

    def beat() -> None:
        clients = []
        while True:
            frame = link.heartbeat_encode(2, 3, 0, 0, 3).pack(link)
            link.seq = (link.seq + 1) % 256
            line.read(4096)
            line.write(frame)
            udp.sendto(frame, ("127.0.0.1", UDP_PORT))
            with suppress(BlockingIOError):
                clients.append(tcp.accept()[0])
            for client in clients:
                with suppress(OSError):
                    client.send(frame)
            time.sleep(0.5)

    threading.Thread(target=beat, daemon=True).start()
