"""Motions with a known truth, and recordings of them."""

import numpy as np
from PIL import Image

from edge_dso.camera import save_camera
from edge_dso.imu import save_imu
from edge_dso.rotations import angle_of, from_vector, to_quaternion
from edge_dso.sources.simulator import (
    Z_UP,
    SimulatedFlight,
    SimulatedImu,
    Simulator,
    flight_controller,
    pinhole_camera,
)

FPS = 20
IMU = flight_controller()
START_S = 100


def in_hand(seconds, sway_m=0.5, turn=(1, 1, 1), pivot=(0, 0, 0)):
    """Swayed, and turned about each axis. `pivot` is where the hand is, from the lens."""
    T_world_cam = np.eye(4)
    angles = np.radians([14, 20, 17]) * np.sin(np.array([2.9, 1.9, 3.7]) * seconds) * turn
    T_world_cam[:3, :3] = from_vector(angles)
    T_world_cam[:3, 3] = sway_m * np.sin(np.array([2.1, 2.6, 1.4]) * seconds) * (1, 0.5, 0.6)
    T_world_cam[:3, 3] -= T_world_cam[:3, :3] @ pivot
    return T_world_cam


def degrees_between(first, second):
    return np.degrees(angle_of(first[:3, :3] @ second[:3, :3].T))


def as_table(readings):
    return np.column_stack([readings["time_ns"] / 1e9, readings["gyro"], readings["accel"]])


def record(folder, path, seconds, simulated=None):
    """A recording whose first frame is at START_S, with its IMU files and its truth."""
    simulator = Simulator(pinhole_camera(320, 240), noise=1)
    flight = SimulatedFlight(simulator, path, frames=seconds * FPS, fps=FPS)
    (folder / "images").mkdir(parents=True)
    with open(folder / "times.txt", "w") as times, open(folder / "groundtruth.txt", "w") as truth:
        for index, frame in enumerate(iter(flight.read, None)):
            Image.fromarray(frame.pixels).save(folder / "images" / f"{index:05d}.pgm")
            time_s, pose = START_S + frame.time_ns / 1e9, Z_UP @ flight.truth(frame.time_ns)
            print(f"{index:05d} {time_s:.6f} 5.0", file=times)
            print(f"{time_s:.6f}", *pose[:3, 3], *to_quaternion(pose[:3, :3]), file=truth)
    save_camera(flight.camera, folder)
    save_imu(IMU, folder)
    table = as_table((simulated or SimulatedImu()).readings(path, seconds))
    np.savetxt(folder / "imu.txt", table + START_S * np.eye(7)[0], fmt="%.6f")
    return folder


def change_readings(folder, change):
    np.savetxt(folder / "imu.txt", change(np.loadtxt(folder / "imu.txt")), fmt="%.6f")


def later(seconds):
    return lambda table: table + seconds * np.eye(7)[0]
