"""A simulated camera and its sensors in a textured room, for the demo, the benchmark and tests."""

from edge_dso.sources.simulator.aids import SimulatedBarometer, SimulatedRangeFinder
from edge_dso.sources.simulator.flight import SimulatedFlight, circuit, look_at, take_off
from edge_dso.sources.simulator.imu import UP, Z_UP, SimulatedImu, flight_controller
from edge_dso.sources.simulator.scene import Box, Scene
from edge_dso.sources.simulator.sensor import NOMINAL_EXPOSURE_US, Simulator, pinhole_camera

__all__ = [
    "NOMINAL_EXPOSURE_US",
    "UP",
    "Z_UP",
    "Box",
    "Scene",
    "SimulatedBarometer",
    "SimulatedFlight",
    "SimulatedImu",
    "SimulatedRangeFinder",
    "Simulator",
    "circuit",
    "flight_controller",
    "look_at",
    "pinhole_camera",
    "take_off",
]
