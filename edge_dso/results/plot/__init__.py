"""The picture of a run: its path over its map, a frame with its depths, and its quality."""

from edge_dso.results.plot.figure import save_plot

__all__ = ["save_plot"]
