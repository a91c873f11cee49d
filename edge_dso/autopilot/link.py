"""The link: keeps the port open, and carries the conversation on beside the frame loop."""

import os
import select
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from edge_dso.autopilot.address import SerialAddress, parse_address
from edge_dso.autopilot.causes import ImuCondition
from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.autopilot.conversation import WANTED_IDS, Conversation, Every
from edge_dso.autopilot.dialect import Message
from edge_dso.autopilot.framing import Decoder, Encoder
from edge_dso.autopilot.health import Health
from edge_dso.autopilot.ports import AnotherReader, Port, Udp, explained, open_port
from edge_dso.autopilot.pose_stream import Estimate, PoseStream
from edge_dso.extras import check_installed
from edge_dso.imu import Readings
from edge_dso.imu.inbox import Inbox
from edge_dso.odometry.pose import Pose
from edge_dso.rotations import Floats

_NAP_S = 0.05
_MOST_READS = 64  # in one turn, so that a flood cannot hold a pose back
_CLOSING_S = 2.0


class Link:
    """An `ImuSource`, and a place to send poses. Neither ever waits for the port.

    After `start` it has a thread of its own. Whoever owns the clock calls `turn` instead.
    """

    def __init__(
        self,
        config: AutopilotConfig,
        *,
        reads_imu: bool,
        sends_poses: bool,
        is_replay: bool = False,
        clock: Callable[[], int] = time.monotonic_ns,
    ) -> None:
        self._address = parse_address(config.address or "")
        if isinstance(self._address, SerialAddress):
            check_installed("serial", "mavlink")
        self._clock, self._inbox = clock, Inbox()
        poses = PoseStream(as_ned=config.frame == "ned", is_replay=is_replay)
        inbox = self._inbox if reads_imu else None
        self.conversation = Conversation(
            config, self.send, inbox, poses if sends_poses else None, is_replay
        )
        self._decoder, self._encoder = Decoder(WANTED_IDS), Encoder()
        self._port: Port | None = None
        self._fault: str | None = None
        self._estimates: deque[Estimate] = deque(maxlen=1)  # the newest wins
        self._openings, self._reports = Every(0.5), Every(0.5)
        self._health = Health(self._address, self.conversation, self._decoder)
        self._status = self._health.report(None, clock())
        self._bell = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._is_closing = False
        self._thread: threading.Thread | None = None

    def start(self) -> "Link":
        self._thread = threading.Thread(target=self._run, name="autopilot", daemon=True)
        self._thread.start()
        return self

    def read_until(self, time_ns: int) -> Readings:
        return self._inbox.read_until(time_ns)

    def pressures_until(self, time_ns: int) -> list[tuple[float, float]]:
        """The barometer's new readings, as seconds on the IMU readings' clock, and pascals."""
        return self.conversation.pressures.read_until(time_ns)

    def ranges_until(self, time_ns: int) -> list[tuple[float, float]]:
        """Likewise the down-facing range finder's, in metres along its beam, within its limits."""
        return self.conversation.ranges.read_until(time_ns)

    def tell(
        self, pose: Pose, T_cam_imu: Floats, taken_ns: int, imu: ImuCondition | None = None
    ) -> None:
        """Any pose: those that are not to be believed are withheld. `imu` helps to say why."""
        self._estimates.append(Estimate(pose, T_cam_imu, taken_ns, imu or ImuCondition()))
        os.eventfd_write(self._bell, 1)

    def status(self) -> dict[str, Any]:
        """As of the last half second, but for the count of poses."""
        return self._status | {"poses_sent": self.conversation.sent}

    def complaint(self) -> str:
        """What is wrong with the link, and the remedy; or nothing."""
        return str(self._status["reason"])

    def close(self) -> None:
        if self._is_closing:
            return
        self._is_closing = True
        if self._thread is None:
            self._finish()
            return
        os.eventfd_write(self._bell, 1)
        self._thread.join(_CLOSING_S)  # it may be waiting for a name server
        if not self._thread.is_alive():
            os.close(self._bell)

    def turn(self, timeout_s: float = 0) -> None:
        """Do all that is due, having waited up to `timeout_s` for something to do."""
        if self._port is None and self._openings.is_due(self._clock()):
            self._open()
        self._listen(timeout_s)
        if self._estimates:
            self.conversation.tell(self._estimates.pop(), self._clock())
        self.conversation.keep_up(now_ns := self._clock())
        if self._reports.is_due(now_ns):
            self._status = self._health.report(self._fault, now_ns)

    def send(self, message: Message) -> bool:
        """Only from the thread that calls `turn`. False if the message was dropped."""
        if self._port is None:
            return False
        frame = self._encoder.encode(message, self.conversation.system_id or 1)
        try:
            return self._port.write(frame)
        except OSError as error:
            self._lose(error)
            return False

    def _run(self) -> None:
        try:
            while not self._is_closing:
                self.turn(_NAP_S)
        except BaseException:  # a bug, which must not leave the status saying that all is well
            reason = "the link has crashed: report the traceback in the journal, and restart"
            self._status = self._status | {"state": "missing", "reason": reason}
            raise
        self._finish()

    def _finish(self) -> None:
        if self._estimates:
            self.conversation.tell(self._estimates.pop(), self._clock())
        self.conversation.take_leave(self._clock())
        if self._port:
            self._port.close()
        if self._thread is None:
            os.close(self._bell)

    def _open(self) -> None:
        try:
            self._port, self._fault = open_port(self._address), None
        except OSError as error:
            self._lose(error)

    def _lose(self, error: OSError) -> None:
        self._fault = explained(error, self._address)
        if port := self._port:
            self._port = None
            port.close()

    def _listen(self, timeout_s: float) -> None:
        for _ in range(_MOST_READS):
            port = self._port
            watched = [self._bell, port.fileno()] if port else [self._bell]
            ready = select.select(watched, [], [], timeout_s)[0]
            if self._bell in ready:
                os.eventfd_read(self._bell)
            if port is None or port.fileno() not in ready:
                return
            try:
                data = port.read()
            except AnotherReader:
                self._health.note_another_reader(self._clock())
                return
            except OSError as error:
                self._lose(error)
                return
            now_ns, timeout_s = self._clock(), 0
            for message in self._decoder.decode(data):
                if self.conversation.receive(message, now_ns) and isinstance(port, Udp):
                    port.keep_last_sender()
