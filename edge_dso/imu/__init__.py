"""An IMU's mounting, noise and readings, and their files: what `camera` is for the camera."""

from edge_dso.imu.folder import load_imu, save_imu
from edge_dso.imu.imu import Imu
from edge_dso.imu.readings import READING, ImuSource, Readings, RecordedReadings, as_readings
from edge_dso.imu.status import ImuState, ImuStatus

__all__ = [
    "READING",
    "Imu",
    "ImuSource",
    "ImuState",
    "ImuStatus",
    "Readings",
    "RecordedReadings",
    "as_readings",
    "load_imu",
    "save_imu",
]
