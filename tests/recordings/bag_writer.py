"""Writes bags as ROS 1 and ROS 2 do."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

STORAGES = ("bag", "db3", "mcap")
LATENCY_NS = 7_000_000
PX4_TYPE = "px4_msgs/msg/SensorCombined"
PX4_FIELDS = """
uint64 timestamp
float32[3] gyro_rad
uint32 gyro_integral_dt
int32 accelerometer_timestamp_relative
float32[3] accelerometer_m_s2
uint32 accelerometer_integral_dt
uint8 accelerometer_clipping
"""


class BagWriter:
    def __init__(self, folder, storage):
        self._is_ros1 = storage == "bag"
        self._store = get_typestore(Stores.ROS1_NOETIC if self._is_ros1 else Stores.ROS2_HUMBLE)
        self._connections = {}
        self.path = folder / ("flight.bag" if self._is_ros1 else "flight")
        if self._is_ros1:
            self._writer = rosbag1.Writer(self.path)
        else:
            plugin = rosbag2.StoragePlugin["MCAP" if storage == "mcap" else "SQLITE3"]
            self._writer = rosbag2.Writer(self.path, version=8, storage_plugin=plugin)

    def __enter__(self):
        self._writer.open()
        return self

    def __exit__(self, *exception):
        self._writer.close()

    def image(self, topic, time_ns, pixels, encoding="mono8", padding=0, stamped=True):
        rows = np.pad(pixels.reshape(len(pixels), -1).view(np.uint8), ((0, 0), (0, padding)))
        shape = *pixels.shape[:2], encoding, pixels.dtype.byteorder == ">", rows.shape[1]
        self._write(topic, time_ns, "Image", *shape, rows.ravel(), stamped=stamped)

    def compressed(self, topic, time_ns, data, kind="png"):
        self._write(topic, time_ns, "CompressedImage", kind, np.frombuffer(data, np.uint8))

    def imu(self, topic, time_ns, gyro, accel):
        vector, unknown = self._type("geometry_msgs", "Vector3"), np.zeros(9)
        orientation = self._type("geometry_msgs", "Quaternion")(0, 0, 0, 1)
        values = orientation, unknown, vector(*gyro), unknown, vector(*accel), unknown
        self._write(topic, time_ns, "Imu", *values)

    def sensor_combined(self, topic, time_ns, gyro, accel):
        self._store.register(get_types_from_msg(PX4_FIELDS, PX4_TYPE))
        values = time_ns // 1000, np.float32(gyro), 5000, 0, np.float32(accel), 5000, 0
        self._add(topic, time_ns, self._store.types[PX4_TYPE](*values))

    def vector(self, topic, time_ns, values):
        self._add(topic, time_ns, self._type("geometry_msgs", "Vector3")(*values))

    def camera_info(self, topic, time_ns, lens, binning=0):
        K = np.array([[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]])
        P = np.c_[K * [[0.9], [0.9], [1]], np.zeros(3)]
        matrices = np.array(lens.distortion), K.ravel(), np.eye(3).ravel(), P.ravel()
        region = self._type("sensor_msgs", "RegionOfInterest")(0, 0, 0, 0, False)
        start = lens.height, lens.width, "plumb_bob"
        self._write(topic, time_ns, "CameraInfo", *start, *matrices, binning, binning, region)

    def _type(self, package, name):
        return self._store.types[f"{package}/msg/{name}"]

    def _write(self, topic, time_ns, kind, *values, stamped=True):
        stamp = self._type("builtin_interfaces", "Time")(*divmod(time_ns * stamped, 10**9))
        header = self._type("std_msgs", "Header")(*[0] * self._is_ros1, stamp, "")
        self._add(topic, time_ns, self._type("sensor_msgs", kind)(header, *values))

    def _add(self, topic, time_ns, message):
        if topic not in self._connections:
            add = self._writer.add_connection
            self._connections[topic] = add(topic, message.__msgtype__, typestore=self._store)
        serialise = self._store.serialize_ros1 if self._is_ros1 else self._store.serialize_cdr
        data = serialise(message, message.__msgtype__)
        self._writer.write(self._connections[topic], time_ns + LATENCY_NS, data)
