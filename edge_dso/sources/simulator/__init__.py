"""A small simulated camera in a textured room, for the demo, the benchmark and the tests."""

from edge_dso.sources.simulator.flight import SimulatedFlight, circuit, look_at
from edge_dso.sources.simulator.scene import Box, Scene
from edge_dso.sources.simulator.sensor import NOMINAL_EXPOSURE_US, Simulator, pinhole_camera

__all__ = [
    "NOMINAL_EXPOSURE_US",
    "Box",
    "Scene",
    "SimulatedFlight",
    "Simulator",
    "circuit",
    "look_at",
    "pinhole_camera",
]
