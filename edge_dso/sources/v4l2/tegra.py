"""The second device that a Jetson's driver needs."""

from glob import glob

from edge_dso.sources.access import refusal

CHANNELS = "/dev/capture-vi-channel*"


def channel_refusal() -> str | None:
    """The driver opens a channel with its caller's rights. If it may not, it stays silent."""
    return next(filter(None, map(refusal, sorted(glob(CHANNELS)))), None)
