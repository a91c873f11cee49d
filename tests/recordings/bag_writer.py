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
PX4_RANGE_FIELDS = """
uint32 device_id
float32 min_distance
float32 max_distance
float32 current_distance
float32 variance
int8 signal_quality
uint8 type
float32 h_fov
float32 v_fov
float32[4] q
uint8 orientation
uint8 mode
"""
PX4_PRESSURE_FIELDS = """
uint64 timestamp
uint64 timestamp_sample
uint32 device_id
float32 pressure
float32 temperature
uint32 error_count
"""


class BagWriter:
    def __init__(self, folder, storage, ros2="HUMBLE"):
        self._is_ros1 = storage == "bag"
        self._store = get_typestore(Stores["ROS1_NOETIC" if self._is_ros1 else f"ROS2_{ros2}"])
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
        values = time_ns // 1000, np.float32(gyro), 5000, 0, np.float32(accel), 5000, 0
        self._px4(topic, time_ns, PX4_TYPE, PX4_FIELDS, values)

    def range(self, topic, time_ns, metres, limits=(0.2, 7)):
        has_variance = "variance" in self._type("sensor_msgs", "Range").__dataclass_fields__
        self._write(topic, time_ns, "Range", 1, 0.05, *limits, metres, *[0.01] * has_variance)

    def pressure(self, topic, time_ns, pascals):
        self._write(topic, time_ns, "FluidPressure", pascals, 0)

    def distance_sensor(
        self, topic, time_ns, metres, device=1, orientation=25, quality=-1, stamps=1
    ):
        view = 0.1, 0.1, np.zeros(4, np.float32), orientation, 1
        fields = (
            "\n".join(["uint64 timestamp", "uint64 timestamp_sample"][:stamps]) + PX4_RANGE_FIELDS
        )
        values = *[time_ns // 1000] * stamps, device, 0.2, 7, metres, 0, quality, 0, *view
        self._px4(topic, time_ns, "px4_msgs/msg/DistanceSensor", fields, values)

    def sensor_baro(self, topic, time_ns, pascals, device=1):
        values = time_ns // 1000, time_ns // 1000, device, pascals, 21, 0
        self._px4(topic, time_ns, "px4_msgs/msg/SensorBaro", PX4_PRESSURE_FIELDS, values)

    def vector(self, topic, time_ns, values):
        self._add(topic, time_ns, self._type("geometry_msgs", "Vector3")(*values))

    def camera_info(self, topic, time_ns, lens, binning=0):
        K = np.array([[lens.fx, 0, lens.cx], [0, lens.fy, lens.cy], [0, 0, 1]])
        P = np.c_[K * [[0.9], [0.9], [1]], np.zeros(3)]
        matrices = np.array(lens.distortion), K.ravel(), np.eye(3).ravel(), P.ravel()
        region = self._type("sensor_msgs", "RegionOfInterest")(0, 0, 0, 0, False)
        start = lens.height, lens.width, "plumb_bob"
        self._write(topic, time_ns, "CameraInfo", *start, *matrices, binning, binning, region)

    def _px4(self, topic, time_ns, kind, fields, values):
        if kind not in self._store.types:
            self._store.register(get_types_from_msg(fields, kind))
        self._add(topic, time_ns, self._store.types[kind](*values))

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
