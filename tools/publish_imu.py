"""Publish an IMU's readings for `edge-dso run --imu`, whose config names `imu.endpoint`.

usage: your_driver | python publish_imu.py [ENDPOINT]

Each line of the input is one reading: the rates of turn in rad/s, then the specific force in
m/s^2, along the vehicle's forward, right and down. A line is stamped when it arrives. If the
driver knows when the chip sampled it, on CLOCK_MONOTONIC, put those nanoseconds first.
"""

import struct
import sys
import time

import zmq

READING = struct.Struct("<q 3d 3d")
HEADER = struct.Struct("<4sBx HHH 4x")  # topic, version, count, and the sizes of these two

with zmq.Context() as context, context.socket(zmq.PUB) as socket:
    socket.bind(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5556")
    for line in sys.stdin:
        fields = line.replace(",", " ").split()
        time_ns = int(fields.pop(0)) if len(fields) == 7 else time.monotonic_ns()
        header = HEADER.pack(b"imu ", 1, 1, HEADER.size, READING.size)
        socket.send(header + READING.pack(time_ns, *map(float, fields)))
