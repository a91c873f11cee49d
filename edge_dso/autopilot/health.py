"""How the link is doing, as `status` and `doctor` say it."""

from typing import Any

from edge_dso.autopilot.address import FAST_BAUD, Address, SerialAddress
from edge_dso.autopilot.conversation import Conversation
from edge_dso.autopilot.dialect import SECOND_NS
from edge_dso.autopilot.framing import Decoder
from edge_dso.autopilot.imu_stream import SLOW_HZ

_NOISY_SHARE = 0.02
_NOISY_BYTES = 200  # opening a port in the middle of a frame is not noise
_STARTING_NS = 2 * SECOND_NS


class Health:
    def __init__(self, address: Address, conversation: Conversation, decoder: Decoder) -> None:
        self._address, self._conversation, self._decoder = address, conversation, decoder
        self._earlier = 0, 0, 0

    def report(self, fault: str | None, now_ns: int) -> dict[str, Any]:
        """Of the time since the last call. `fault` is why the port is not open."""
        talk, vehicle, imu = self._conversation, self._conversation.vehicle, self._conversation.imu
        totals = self._decoder.good_bytes, self._decoder.bad_bytes, talk.unsent
        good, bad, unsent = (now - then for now, then in zip(totals, self._earlier, strict=True))
        self._earlier = totals
        state, reason = ("missing", fault) if fault else self._state(good, bad, unsent, now_ns)
        return {
            "state": state,
            "reason": reason,
            "kind": vehicle.name if vehicle else None,
            "system_id": talk.system_id,
            "other_systems": sorted(talk.other_systems),
            "armed": vehicle.is_armed if vehicle else None,
            "imu_message": imu.message_name if imu else None,
            "imu_hz": round(imu.rate_hz or 0) if imu else None,
            "round_trip_ms": _ms(vehicle.clock.round_trip_ns(now_ns) if vehicle else None),
            "poses_sent": talk.sent,
            "withheld": talk.poses.withheld if talk.poses else None,
            "restarts": talk.poses.restarts if talk.poses else 0,
            "least_latency_ms": _ms(talk.latency_ns),
            "bad_bytes": self._decoder.bad_bytes,
            "reboots": talk.reboots,
        }

    def _state(self, good: int, bad: int, unsent: int, now_ns: int) -> tuple[str, str]:
        talk, is_serial = self._conversation, isinstance(self._address, SerialAddress)
        if talk.vehicle is None:
            return "missing", self._why_unheard(good, bad)
        if bad > max(_NOISY_BYTES, _NOISY_SHARE * (good + bad)):
            remedy = ": shorten the cable, join the grounds, and keep a console off the port"
            return "noisy", f"{bad / (good + bad):.0%} of the bytes are corrupt{remedy * is_serial}"
        faster = f": use {FAST_BAUD} baud at both ends" * is_serial
        if unsent:
            return "slow", f"the line does not take every pose{faster}"
        if talk.imu and (rate_hz := talk.imu.rate_hz or 0) < SLOW_HZ:
            if now_ns - talk.vehicle.met_ns < _STARTING_NS:
                return "starting", "asking for the IMU"
            if talk.vehicle.clock.round_trip_ns(now_ns) is None:
                return (
                    "slow",
                    "the autopilot is heard, but answers nothing: check the way to its RX",
                )
            return "slow", f"the IMU comes at {rate_hz:.0f} Hz, where 200 were asked for{faster}"
        return "connected", ""

    def _why_unheard(self, good: int, bad: int) -> str:
        talk = self._conversation
        if bad > good:
            return "the bytes are not MAVLink: set the same baud rate, and MAVLink 2, at both ends"
        if good and talk.other_systems:
            others = ", ".join(map(str, sorted(talk.other_systems)))
            return f"system {talk.system_id} is silent, but not {others}: see autopilot.system_id"
        if good:
            return "MAVLink arrives, but no autopilot's heartbeat"
        if isinstance(self._address, SerialAddress):
            return "nothing arrives: power the autopilot, cross TX and RX, and enable its port"
        return "nothing arrives: check that the autopilot or its router uses this address"


def _ms(duration_ns: int | None) -> float | None:
    return None if duration_ns is None else round(duration_ns / 1e6, 1)
