"""Recordings in the layouts that people have, recognised by themselves."""

from edge_dso.sources.recording.layouts import open_recording
from edge_dso.sources.recording.recording import Recording

__all__ = ["Recording", "open_recording"]
