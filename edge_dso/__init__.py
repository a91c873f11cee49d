"""Monocular visual odometry for small boards, in metres with an IMU."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edge_dso.camera import Camera, load_camera
    from edge_dso.errors import InputError
    from edge_dso.imu import Imu, load_imu
    from edge_dso.odometry.frame import Frame
    from edge_dso.odometry.odometry import Odometry
    from edge_dso.odometry.pose import Pose, Reason, State
    from edge_dso.stream.subscriber import Subscriber

__all__ = [
    "Camera",
    "Frame",
    "Imu",
    "InputError",
    "Odometry",
    "Pose",
    "Reason",
    "State",
    "Subscriber",
    "load_camera",
    "load_imu",
]

# Imported on first use, so that a subscriber does not load the core, nor `--help` numpy.
_MODULES = {
    "Camera": "camera",
    "Frame": "odometry.frame",
    "Imu": "imu",
    "InputError": "errors",
    "Odometry": "odometry.odometry",
    "Pose": "odometry.pose",
    "Reason": "odometry.pose",
    "State": "odometry.pose",
    "Subscriber": "stream.subscriber",
    "load_camera": "camera",
    "load_imu": "imu",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
