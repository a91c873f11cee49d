"""An IMU's mounting, noise and readings: what `camera` is for the camera."""

from edge_dso.imu.imu import Imu
from edge_dso.imu.readings import READING, ImuSource, Readings, RecordedReadings, as_readings

__all__ = ["READING", "Imu", "ImuSource", "Readings", "RecordedReadings", "as_readings"]
