"""A progress bar, for terminals only."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from edge_dso.odometry.frame import Frame
from edge_dso.odometry.pose import Pose
from edge_dso.pipeline.loop import Sink
from edge_dso.sources.source import Source


@contextmanager
def progress_bar(source: Source, frames: int) -> Iterator[list[Sink]]:
    """Gives the sinks that move the bar. `frames` is zero if the length is not known."""
    if not sys.stderr.isatty():
        yield []
        return
    from tqdm import tqdm

    with tqdm(total=frames or None, unit=" frames", leave=False, dynamic_ncols=True) as bar:

        def advance(frame: Frame, pose: Pose) -> None:
            bar.set_postfix_str(pose.state.name.lower(), refresh=False)
            bar.update(pose.sequence + 1 + source.dropped - bar.n)

        yield [advance]
