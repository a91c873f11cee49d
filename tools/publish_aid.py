"""Publish a range finder's or a barometer's readings for `edge-dso run`.

usage: your_driver | python publish_aid.py range|pressure ENDPOINT

The config names ENDPOINT as `aids.range_endpoint` or `aids.pressure_endpoint`. Each line of the
input is one reading, in metres or pascals, and is stamped when it arrives. If the driver knows
when it was taken, on CLOCK_MONOTONIC, put those nanoseconds first.
"""

import struct
import sys
import time

import zmq

READING = struct.Struct("<qd")
HEADER = struct.Struct("<Bx HHH")  # version, count, where the readings start, and the size of one

if len(sys.argv) != 3 or sys.argv[1] not in ("range", "pressure"):
    sys.exit(__doc__)
topic = f"{sys.argv[1]} ".encode()
header = topic + HEADER.pack(1, 1, len(topic) + HEADER.size, READING.size)

with zmq.Context() as context, context.socket(zmq.PUB) as socket:
    socket.bind(sys.argv[2])
    for fields in filter(None, (line.replace(",", " ").split() for line in sys.stdin)):
        time_ns = int(fields[0]) if len(fields) == 2 else time.monotonic_ns()
        socket.send(header + READING.pack(time_ns, float(fields[-1])))
