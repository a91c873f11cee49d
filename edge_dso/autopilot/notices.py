"""What the pilot is told, as STATUSTEXT. Bad news goes at once, and good news once it has held."""

import math

from edge_dso.autopilot.dialect import SECOND_NS, Send, mavlink

_BAD_NS = 3 * SECOND_NS // 10  # ArduPilot too calls the sensor unhealthy after this
_STEADY_NS = 2 * SECOND_NS
_REPEAT_NS = 10 * SECOND_NS  # a radio may have lost the last one
_LONGEST = 50  # bytes in one message


class Notices:
    """For one meeting with an autopilot."""

    def __init__(self, now_ns: int) -> None:
        self._met_ns = self._flowing_from_ns = self._alike_from_ns = now_ns
        self._pose_ns = self._believed_ns = self._said_ns = self._said_weak_ns = -math.inf
        self._withheld = self._weakness = self._said = ""
        self._said_flowing = self._said_weak = self._was_ready = False

    def note(self, withheld: str, weakness: str, now_ns: int) -> None:
        """Of each pose: in brief, why it was not sent to be believed, or else why it is weak."""
        self._pose_ns = now_ns
        if withheld:
            self._withheld = withheld
            return
        if not self._is_flowing(now_ns):
            self._flowing_from_ns = self._alike_from_ns = now_ns
        if bool(weakness) != bool(self._weakness):
            self._alike_from_ns = now_ns
        self._believed_ns, self._withheld, self._weakness = now_ns, "", weakness

    def is_steady(self, now_ns: int) -> bool:
        return self._is_flowing(now_ns) and now_ns - self._flowing_from_ns >= _STEADY_NS

    def keep_up(self, send: Send, now_ns: int, is_armed: bool) -> None:
        """What the line does not take is offered again at the next call."""
        if not self._is_flowing(now_ns):
            self._tell_of_silence(send, now_ns, is_armed)
        elif self._said_flowing:
            self._tell_of_strength(send, now_ns)
        elif self.is_steady(now_ns):
            words = "back" if self._was_ready else "ready"
            if self._say(send, mavlink.MAV_SEVERITY_NOTICE, words, now_ns):
                self._said_flowing = self._was_ready = True

    def take_leave(self, send: Send, now_ns: int) -> None:
        if self._said_flowing or self._is_flowing(now_ns):
            self._say(send, mavlink.MAV_SEVERITY_CRITICAL, "stopped: edge-dso has quit", now_ns)

    def _is_flowing(self, now_ns: int) -> bool:
        return now_ns - self._believed_ns <= _BAD_NS

    def _tell_of_silence(self, send: Send, now_ns: int, is_armed: bool) -> None:
        is_starting = now_ns - self._met_ns < _STEADY_NS  # and what is missing may yet come
        has_frames = self._withheld and now_ns - self._pose_ns <= _BAD_NS
        cause = "starting" if is_starting else self._withheld if has_frames else "no camera frames"
        words = f"{'stopped' if self._was_ready else 'not ready'}: {cause}"
        if is_starting:
            is_due = is_armed and not self._said
        else:
            has_paused = now_ns - self._said_ns >= _REPEAT_NS or self._said.endswith("starting")
            is_due = has_paused and (is_armed or words != self._said)
        if self._said_flowing or is_due:
            severity = mavlink.MAV_SEVERITY_CRITICAL if is_armed else mavlink.MAV_SEVERITY_WARNING
            if self._say(send, severity, words, now_ns):
                self._said_flowing = self._said_weak = False

    def _tell_of_strength(self, send: Send, now_ns: int) -> None:
        lasted_ns = self._believed_ns - self._alike_from_ns
        if self._weakness and not self._said_weak:
            is_due = lasted_ns >= _BAD_NS and now_ns - self._said_weak_ns >= _REPEAT_NS // 2
            words = f"weak: {self._weakness}"
            if is_due and self._say(send, mavlink.MAV_SEVERITY_WARNING, words, now_ns):
                self._said_weak, self._said_weak_ns = True, now_ns
        elif self._said_weak and not self._weakness and lasted_ns >= _STEADY_NS:
            self._said_weak = not self._say(send, mavlink.MAV_SEVERITY_NOTICE, "good again", now_ns)

    def _say(self, send: Send, severity: int, words: str, now_ns: int) -> bool:
        text = f"Vision {words}".encode("ascii", "replace")[:_LONGEST]
        if not send(mavlink.MAVLink_statustext_message(severity, text)):
            return False
        self._said, self._said_ns = words, now_ns
        return True
