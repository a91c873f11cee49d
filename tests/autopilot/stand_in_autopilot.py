"""An autopilot that answers as PX4's and ArduPilot's sources do, and the wires to it."""

import os
import select
import socket
import struct
import threading
import time
import tty

from pymavlink.dialects.v20 import common as mavlink

HIGHRES, RAW = mavlink.MAVLINK_MSG_ID_HIGHRES_IMU, mavlink.MAVLINK_MSG_ID_RAW_IMU
ATTITUDE, POSITION = mavlink.MAVLINK_MSG_ID_ATTITUDE, mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED
TIMESYNC, HEARTBEAT = mavlink.MAVLINK_MSG_ID_TIMESYNC, mavlink.MAVLINK_MSG_ID_HEARTBEAT
GYRO, ACCEL = (0.0125, -0.0205, 0.0), (0.3, -0.2, -9.8)


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_readable(file):
    return bool(select.select([file], [], [], 0)[0])


class UdpWire:
    """The far end of `udpout`; or, given a port to speak to, of `udpin`."""

    def __init__(self, to_port=None):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.peer = to_port and ("127.0.0.1", to_port)
        port = to_port or self.socket.getsockname()[1]
        self.address = f"{'udpin' if to_port else 'udpout'}:127.0.0.1:{port}"

    def read(self):
        data = b""
        while is_readable(self.socket):
            more, self.peer = self.socket.recvfrom(65536)
            data += more
        return data

    def write(self, data):
        if self.peer:
            self.socket.sendto(data, self.peer)

    def close(self):
        self.socket.close()


class TcpWire:
    def __init__(self):
        self.port = free_port(socket.SOCK_STREAM)
        self.address = f"tcp:127.0.0.1:{self.port}"
        self.plug()

    def plug(self):
        self.server, self.client = socket.create_server(("127.0.0.1", self.port)), None

    def read(self):
        if self.server and is_readable(self.server):
            self.client = self.server.accept()[0]
            self.client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self.client.recv(65536) if self.client and is_readable(self.client) else b""

    def write(self, data):
        if self.client:
            self.client.send(data)

    def close(self):
        for end in filter(None, (self.server, self.client)):
            end.close()
        self.server = self.client = None


class SerialWire:
    """A pseudo-terminal behind a symbolic link, as udev makes for a USB port."""

    def __init__(self, path, baud=921600):
        self.path, self.address = path, f"{path},{baud}"
        self.plug()

    def plug(self):
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        os.set_blocking(self.master, False)
        self.path.symlink_to(os.ttyname(self.slave))

    def read(self):
        return os.read(self.master, 65536) if self.master and is_readable(self.master) else b""

    def write(self, data):
        if self.master and select.select([], [self.master], [], 0)[1]:
            os.write(self.master, data)

    def close(self):
        if self.master:
            self.path.unlink()
            os.close(self.master)
            os.close(self.slave)
        self.master = None


class Autopilot:
    """Call `step` every 5 ms. Its clock starts 100 s after its boot."""

    def __init__(self, wire, kind="ArduPilot", system_id=7):
        self.wire, self.is_px4 = wire, kind == "PX4"
        self.armed, self.attitude, self.position = False, (0, 0, 0), (0, 0, 0)
        self.lacks, self.parameters, self.origin = set(), {}, None
        self.spoil = lambda frame: frame
        self.heard, self.uptime_ns = [], 100 * 10**9
        self.codec = mavlink.MAVLink(self, system_id, 1)
        self.codec.robust_parsing = True
        self.intervals_us, self._due_ns = {HEARTBEAT: 10**6}, {}

    def write(self, frame):
        self.wire.write(self.spoil(frame))

    def reboot(self):
        self.uptime_ns, self.intervals_us, self._due_ns = 0, {HEARTBEAT: 10**6}, {}

    def of_type(self, name):
        return [message for message in self.heard if message.get_type() == name]

    def step(self, elapsed_ns=5_000_000):
        self.uptime_ns += elapsed_ns
        for message in self.codec.parse_buffer(self.wire.read()) or []:
            self.heard.append(message)
            self._answer(message)
        for kind, interval_us in self.intervals_us.items():
            if interval_us and self.uptime_ns >= self._due_ns.get(kind, 0):
                self._due_ns[kind] = self.uptime_ns + 1000 * interval_us
                self._stream(kind)

    def _answer(self, m):
        name, codec = m.get_type(), self.codec
        if getattr(m, "target_system", codec.srcSystem) != codec.srcSystem:
            return
        if name == "TIMESYNC" and m.tc1 == 0:
            codec.timesync_send(self.uptime_ns, m.ts1)
        elif name == "SET_GPS_GLOBAL_ORIGIN":
            self.origin = m.latitude, m.longitude, m.altitude
        elif name == "PARAM_REQUEST_READ" and m.param_id in self.parameters:
            value, kind = self.parameters[m.param_id], mavlink.MAV_PARAM_TYPE_REAL32
            if isinstance(value, int):
                kind = mavlink.MAV_PARAM_TYPE_INT32
                value = struct.unpack("<f", struct.pack("<i", value))[0] if self.is_px4 else value
            codec.param_value_send(m.param_id.encode(), value, kind, 900, 65535)
        elif name == "COMMAND_LONG" and m.command == mavlink.MAV_CMD_REQUEST_MESSAGE:
            if self.origin:
                codec.gps_global_origin_send(*self.origin)
        elif name == "COMMAND_LONG" and m.param1 not in self.lacks:
            if self.is_px4 and m.param1 == HIGHRES and m.param2 >= 5000:
                m.param2 *= 2  # it skips samples unless it is asked for more than it has
            if self.is_px4 or not 0 < m.param2 < 3000:
                self.intervals_us[int(m.param1)] = int(m.param2)

    def _stream(self, kind):
        codec, us, ms = self.codec, self.uptime_ns // 1000, self.uptime_ns // 10**6
        if kind == HEARTBEAT:
            codec.heartbeat_send(2, 12 if self.is_px4 else 3, 128 * self.armed, 0, 4)
        elif kind == HIGHRES:
            codec.highres_imu_send(us, *ACCEL, *GYRO, *[0] * 7, 63)
        elif kind == RAW:
            counts = [int(1000 * a / 9.80665) for a in ACCEL] + [int(1000 * g) for g in GYRO]
            codec.raw_imu_send(us, *counts, 0, 0, 0)
        elif kind == ATTITUDE:
            codec.attitude_send(ms, *self.attitude, 0, 0, 0)
        elif kind == POSITION and self.position:
            codec.local_position_ned_send(ms, *self.position, 0, 0, 0)
        elif kind == TIMESYNC:
            codec.timesync_send(0, self.uptime_ns)


class InRealTime:
    """Runs an autopilot on a thread. Steps that a busy machine made late are caught up."""

    def __init__(self, autopilot):
        self._autopilot, self._stop = autopilot, threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self._autopilot

    def __exit__(self, *exception):
        self._stop.set()
        self._thread.join()
        self._autopilot.step()
        self._autopilot.wire.close()

    def _run(self):
        due = time.monotonic()
        while not self._stop.wait(max(0, (due := due + 0.005) - time.monotonic())):
            self._autopilot.step()
