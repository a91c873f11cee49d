"""Lens and photometric models, and their file formats."""

from edge_dso.camera.camera import Camera
from edge_dso.camera.folder import load_camera, save_camera
from edge_dso.camera.lens import Lens

__all__ = ["Camera", "Lens", "load_camera", "save_camera"]
