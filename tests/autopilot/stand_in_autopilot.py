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
GLOBAL = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
PRESSURE, DISTANCE = mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE, mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR
DO_SET_GLOBAL_ORIGIN, EXTERNAL_POSITION_ESTIMATE = 611, 43003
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
        self.velocity, self.above_home_m = (0, 0, 0), 0
        """Without a position, ArduPilot still reports its height above home."""
        self.home_down_m, self.pascals, self.range_finders = 0, 96_000.0, []
        self.lacks, self.parameters, self.origin = set(), {}, None
        self.has_lost_origin = False
        """ArduPilot's filter forgets one that came before it started, and takes no other."""
        self.spoil = lambda frame: frame
        self.heard, self.said, self.uptime_ns = [], [], 100 * 10**9
        self.codec = mavlink.MAVLink(self, system_id, 1)
        self._reader = mavlink.MAVLink(None)
        self._reader.robust_parsing = True
        self.intervals_us, self._due_ns = {HEARTBEAT: 10**6}, {}
        self._fused_ns, self._resets = -(10**9), 0
        self._pressure = 0, 0.0  # the barometer's newest reading: its number, and hectopascals

    def write(self, frame):
        self.wire.write(self.spoil(frame))

    def reboot(self):
        self.uptime_ns, self.intervals_us, self._due_ns = 0, {HEARTBEAT: 10**6}, {}

    def sign(self):
        """ArduPilot with a key signs what it sends, and drops what is not signed."""
        self.codec.signing.secret_key, self.codec.signing.sign_outgoing = bytes(32), True

    def set_origin(self, latitude, longitude, altitude_mm):
        """As by SET_GPS_GLOBAL_ORIGIN. PX4's position on LOCAL_NED is then that of 0 N 0 E."""
        self.origin = self.origin or (latitude, longitude, altitude_mm)
        self.has_lost_origin |= not self.is_px4 and self.uptime_ns < 4 * 10**9
        if self.is_px4:
            self.position = -0.011 * latitude, -0.011 * longitude, self.position[2]

    def of_type(self, name):
        return [message for message in self.heard if message.get_type() == name]

    def step(self, elapsed_ns=5_000_000):
        self.uptime_ns += elapsed_ns
        if self.position:
            steps = (speed * elapsed_ns / 1e9 for speed in self.velocity)
            self.position = tuple(map(sum, zip(self.position, steps, strict=True)))
            self.above_home_m = self.home_down_m - self.position[2]
        for message in self._reader.parse_buffer(self.wire.read()) or []:
            self.heard.append(message)
            if not self.codec.signing.sign_outgoing:
                self._answer(message)
        for kind, interval_us in self.intervals_us.items():
            if interval_us and self.uptime_ns >= self._due_ns.get(kind, 0):
                self._due_ns[kind] = self.uptime_ns + 1000 * interval_us
                self._stream(kind)

    def _answer(self, m):
        name, codec = m.get_type(), self.codec
        if getattr(m, "target_system", codec.srcSystem) != codec.srcSystem:
            return
        if m.get_msgId() in self.lacks:
            return
        if name == "TIMESYNC" and m.tc1 == 0:
            codec.timesync_send(self.uptime_ns, m.ts1)
        elif name == "ODOMETRY" and m.quality >= 0:
            self._fuse(m)
        elif name == "SET_GPS_GLOBAL_ORIGIN":
            self.set_origin(m.latitude, m.longitude, m.altitude)
        elif name == "COMMAND_INT" and m.command == DO_SET_GLOBAL_ORIGIN:
            self.set_origin(m.x, m.y, round(1000 * m.z))
        elif name == "COMMAND_INT" and m.command == EXTERNAL_POSITION_ESTIMATE and self.is_px4:
            self.origin = self.origin or (m.x, m.y, round(1000 * (m.z + self.position[2])))
        elif name == "PARAM_REQUEST_READ" and m.param_id in self.parameters:
            value, kind = self.parameters[m.param_id], mavlink.MAV_PARAM_TYPE_REAL32
            if isinstance(value, int):
                kind = mavlink.MAV_PARAM_TYPE_INT32
                value = struct.unpack("<f", struct.pack("<i", value))[0] if self.is_px4 else value
            codec.param_value_send(m.param_id.encode(), value, kind, 900, 65535)
        elif name == "COMMAND_LONG" and m.command == mavlink.MAV_CMD_REQUEST_MESSAGE:
            if self.origin:
                codec.gps_global_origin_send(*self.origin)
        elif name == "COMMAND_LONG":
            codec.command_ack_send(m.command, 0 if self._grants(int(m.param1), m.param2) else 2)

    def _grants(self, kind, interval_us):
        loop_period_us = 10**6 // self.parameters.get("SCHED_LOOP_RATE", 400)
        if kind in self.lacks:
            return False
        if not self.is_px4 and 0 < interval_us // 1000 < loop_period_us // 800:
            self.said.append(f"Requested rate for message ID {kind} too fast")
            return False
        if self.is_px4 and kind == HIGHRES and interval_us >= 5000:
            interval_us *= 2  # it skips samples unless it is asked for more than it has
        self.intervals_us[kind] = int(interval_us)
        return True

    def _fuse(self, m):
        """Only what happens when fusion starts, or starts again."""
        starts = self.uptime_ns - self._fused_ns > 400_000_000 or m.reset_counter != self._resets
        self._fused_ns, self._resets = self.uptime_ns, m.reset_counter
        if starts and self.is_px4 and self.origin and self.parameters.get("EKF2_HGT_REF") == 3:
            self.position = *self.position[:2], m.z + self.origin[2] / 1000

    def _stream(self, kind):
        codec, us, ms = self.codec, self.uptime_ns // 1000, self.uptime_ns // 10**6
        if kind == HEARTBEAT:
            codec.heartbeat_send(2, 12 if self.is_px4 else 3, 128 * self.armed, 0, 4)
        elif kind == HIGHRES:
            is_new = self._read_barometer() or not self.is_px4
            pressure = self._pressure[1]
            codec.highres_imu_send(us, *ACCEL, *GYRO, 0, 0, 0, pressure, 0, 0, 0, 63 | is_new << 9)
        elif kind == RAW:
            counts = [int(1000 * a / 9.80665) for a in ACCEL] + [int(1000 * g) for g in GYRO]
            codec.raw_imu_send(us, *counts, 0, 0, 0)
        elif kind == PRESSURE:
            self._read_barometer()
            codec.scaled_pressure_send(ms, self._pressure[1], 0, 0)
        elif kind == DISTANCE:
            for number, (metres, orientation, quality) in enumerate(self.range_finders):
                reading = ms, 20, 700, int(100 * metres), 0, number, orientation, 0
                codec.distance_sensor_send(*reading, signal_quality=quality)
        elif kind == ATTITUDE:
            codec.attitude_send(ms, *self.attitude, 0, 0, 0)
        elif kind == POSITION and self.position:
            codec.local_position_ned_send(ms, *self.position, *self.velocity)
        elif kind == GLOBAL and not self.is_px4:
            speeds = [round(100 * speed) for speed in self.velocity]
            codec.global_position_int_send(ms, 0, 0, 0, round(1000 * self.above_home_m), *speeds, 0)
        elif kind == TIMESYNC:
            codec.timesync_send(0, self.uptime_ns)

    def _read_barometer(self):
        """Whether it has a new reading, as it does ten times a second. Its noise alternates."""
        number, last = self.uptime_ns // 10**8, self._pressure[0]
        self._pressure = number, (self.pascals + number % 2) / 100
        return number != last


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
