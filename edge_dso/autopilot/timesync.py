"""TIMESYNC both ways: our questions date the autopilot's stamps, and our answers date the poses."""

from collections import deque

from edge_dso.autopilot.clock import AutopilotClock
from edge_dso.autopilot.dialect import SECOND_NS, Message, Send, interval_request, mavlink

_ID = mavlink.MAVLINK_MSG_ID_TIMESYNC
# PX4 ignores our stamps until 500 of its TIMESYNCs are answered, which at its own pace takes 50 s.
_PX4_ANSWERS, _HURRIED_US, _USUAL_US = 600, 10_000, 100_000
_OTHER_CLOCK_NS = SECOND_NS // 10
_RIVAL_GONE_NS = 5 * SECOND_NS


class Timesync:
    def __init__(self, system_id: int, is_px4: bool, clock: AutopilotClock) -> None:
        self._system_id, self._is_px4, self._clock = system_id, is_px4, clock
        self._questions_ns: deque[int] = deque(maxlen=16)
        self._answers: deque[Message] = deque(maxlen=16)
        self._answered = 0
        self._rival: tuple[str, int] | None = None

    def ask(self, send: Send, now_ns: int) -> None:
        self._questions_ns.append(now_ns)
        send(mavlink.MAVLink_timesync_message(0, now_ns))

    def hurry(self, send: Send) -> None:
        if self._is_px4 and self._answered < _PX4_ANSWERS // 10:
            send(interval_request(self._system_id, _ID, _HURRIED_US))

    def receive(self, message: Message, send: Send, now_ns: int, poses_ns: int | None) -> None:
        """From the autopilot. `poses_ns` is the time on the poses' clock, once that is known."""
        if message.tc1 != 0:
            if message.ts1 in self._questions_ns:
                self._clock.add_round_trip(message.ts1, message.tc1, now_ns)
        elif poses_ns is not None:
            self._answers.append(answer := mavlink.MAVLink_timesync_message(poses_ns, message.ts1))
            send(answer)
            self._answered += 1
            if self._is_px4 and self._answered == _PX4_ANSWERS:
                send(interval_request(self._system_id, _ID, _USUAL_US))

    def overhear(self, message: Message, now_ns: int) -> None:
        """From anyone else. PX4 averages all the answers that it gets, whoever gives them."""
        ours = [answer.tc1 for answer in self._answers if answer.ts1 == message.ts1]
        if self._is_px4 and message.tc1 and ours and abs(message.tc1 - ours[0]) > _OTHER_CLOCK_NS:
            self._rival = f"{message.get_srcSystem()}/{message.get_srcComponent()}", now_ns

    def rival(self, now_ns: int) -> str | None:
        """The system and component that of late answered PX4 from another clock."""
        return self._rival[0] if self._rival and now_ns - self._rival[1] < _RIVAL_GONE_NS else None
