"""A compact record of a run, for the plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_dso.camera import Lens
from edge_dso.odometry.frame import Frame
from edge_dso.odometry.pose import Pose

STEP = np.dtype(
    [
        ("time_ns", "<i8"),
        ("T_world_cam", "<f4", (3, 4)),
        ("state", "u1"),
        ("quality", "u1"),
        ("is_keyframe", "?"),
        ("resets", "<u4"),
        ("metric", "?"),
    ]
)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One frame, with the points that it saw."""

    step: int
    image: NDArray[Any]
    pixels: NDArray[np.float64]
    depths: NDArray[np.float64]
    metric: bool = False


class History:
    def __init__(self, lens: Lens) -> None:
        self.lens = lens
        self.snapshot: Snapshot | None = None
        """The keyframe whose points cover most of it; the first frame if there is none."""
        self._coverage = 0
        self._steps = bytearray()

    @property
    def steps(self) -> NDArray[np.void]:
        """A record of STEP for each frame."""
        return np.frombuffer(bytes(self._steps), STEP)

    def forget_coverage(self) -> None:
        """Let the next snapshot that is offered replace this one."""
        self._coverage = 0

    def add(self, frame: Frame, pose: Pose) -> None:
        step = (
            pose.time_ns,
            pose.T_world_cam[:3],
            pose.state,
            pose.quality,
            pose.is_keyframe,
            pose.resets,
            pose.metric,
        )
        self._steps += np.array(step, STEP).tobytes()
        if self.snapshot is None:
            self.snapshot = Snapshot(0, frame.pixels.copy(), np.empty((0, 2)), np.empty(0))

    def offer_snapshot(self, frame: Frame, pose: Pose, positions: NDArray[Any]) -> None:
        """Consider the frame last added, which sees points at `positions` in the world."""
        T_world_cam = pose.T_world_cam
        rays = (positions - T_world_cam[:3, 3]) @ T_world_cam[:3, :3]
        pixels = self.lens.project(rays)
        fractions = pixels / (self.lens.width - 1, self.lens.height - 1)
        seen = ((fractions >= 0) & (fractions < 1)).all(axis=1) & (rays[:, 2] > 0)
        coverage = len(np.unique((fractions[seen] * 24).astype(int) @ (1, 24)))
        if coverage > self._coverage:
            self._coverage = coverage
            step = len(self._steps) // STEP.itemsize - 1
            self.snapshot = Snapshot(
                step, frame.pixels.copy(), pixels[seen], rays[seen, 2], pose.metric
            )
