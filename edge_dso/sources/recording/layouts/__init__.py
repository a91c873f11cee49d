"""The layouts that people have. Each module recognises its own, and `search` tries them in turn."""

from edge_dso.sources.recording.layouts.opening import open_recording

__all__ = ["open_recording"]
