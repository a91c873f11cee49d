"""The autopilot in a run: poses go to it, and the link's state into the status."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.odometry.frame import Frame
from edge_dso.odometry.pose import Pose
from edge_dso.pipeline.imu_feed import ImuFeed
from edge_dso.pipeline.loop import FrameLoop, Sink

if TYPE_CHECKING:
    from edge_dso.autopilot.link import Link

_MEETING_S = 1.2  # a heartbeat comes once a second


def start_link(config: AutopilotConfig, *, reads_imu: bool, is_replay: bool = False) -> "Link":
    from edge_dso.autopilot.link import Link  # which needs the mavlink extra

    return Link(config, reads_imu=reads_imu, sends_poses=True, is_replay=is_replay).start()


def let_the_autopilot_speak(link: "Link") -> None:
    """A recording's first pose comes at once, and is to begin on the autopilot's own."""
    end = time.monotonic() + _MEETING_S
    while link.status()["kind"] is None and time.monotonic() < end:
        time.sleep(0.02)


def pilot_by(
    link: "Link", loop: FrameLoop, feed: ImuFeed, taken_ns: Callable[[], int] | None = None
) -> Sink:
    """The sink that sends each pose. `taken_ns` is for frames that are not on the link's clock."""
    loop.monitor.sections["autopilot"] = link.status

    def send(frame: Frame, pose: Pose) -> None:
        link.tell(pose, feed.mounting, taken_ns() if taken_ns else pose.time_ns, feed.condition)

    return send


def link_summary(status: dict[str, Any]) -> str:
    """From the `autopilot` entry of the stats."""
    said = f"{status['poses_sent']} poses went to {status['kind'] or 'the autopilot link'}"
    why_none = status["reason"] or status["withheld"]
    return f"{said}: {why_none}" if why_none and not status["poses_sent"] else said
