"""How the link is doing, as `status` and `doctor` say it."""

from typing import Any

from edge_dso.autopilot.address import FAST_BAUD, Address, SerialAddress
from edge_dso.autopilot.conversation import Conversation
from edge_dso.autopilot.dialect import SECOND_NS
from edge_dso.autopilot.framing import Decoder
from edge_dso.autopilot.imu_stream import SLOW_HZ
from edge_dso.autopilot.parameters.advice import LEAST_LOOP_HZ
from edge_dso.autopilot.ports import CONSOLE_REMEDY
from edge_dso.autopilot.vehicle import Vehicle

_NOISY_SHARE = 0.02
_NOISY_BYTES = 200  # opening a port in the middle of a frame is not noise
_STARTING_NS = 2 * SECOND_NS
_READER_GONE_NS = 5 * SECOND_NS


class Health:
    def __init__(self, address: Address, conversation: Conversation, decoder: Decoder) -> None:
        self._address, self._conversation, self._decoder = address, conversation, decoder
        self._earlier = 0, 0, 0
        self._shared_until_ns = 0

    def note_another_reader(self, now_ns: int) -> None:
        self._shared_until_ns = now_ns + _READER_GONE_NS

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
            "withheld": str(talk.poses.withheld or "") if talk.poses else None,
            "restarts": talk.poses.restarts if talk.poses else 0,
            "least_latency_ms": _ms(talk.latency_ns),
            "bad_bytes": self._decoder.bad_bytes,
            "reboots": talk.reboots,
            "has_origin": vehicle.origin_altitude_m is not None if vehicle else None,
            "parameters": _parameters(vehicle),
        }

    def _state(self, good: int, bad: int, unsent: int, now_ns: int) -> tuple[str, str]:
        talk, is_serial = self._conversation, isinstance(self._address, SerialAddress)
        if now_ns < self._shared_until_ns:
            state = "noisy" if talk.vehicle else "missing"
            return state, f"another program reads the port, most likely a console: {CONSOLE_REMEDY}"
        if (vehicle := talk.vehicle) is None:
            return "missing", self._why_unheard(good, bad)
        if bad > max(_NOISY_BYTES, _NOISY_SHARE * (good + bad)):
            remedy = ": shorten the cable, join the grounds, and keep a console off the port"
            return "noisy", f"{bad / (good + bad):.0%} of the bytes are corrupt{remedy * is_serial}"
        faster = f": use {FAST_BAUD} baud at both ends" * is_serial
        if unsent:
            return "slow", f"the line does not take every pose{faster}"
        if rival := vehicle.timesync.rival(now_ns):
            return "noisy", (
                f"component {rival} (MAVROS?) also answers PX4's TIMESYNC, which spoils the poses' "
                "times: switch its sys_time plugin off, or give it a port of its own"
            )
        is_slow = talk.imu and (talk.imu.rate_hz or 0) < SLOW_HZ
        if now_ns - vehicle.met_ns < _STARTING_NS:
            return ("starting", "asking for the IMU") if is_slow else ("connected", "")
        if vehicle.clock.round_trip_ns(now_ns) is None and (is_slow or vehicle.signs):
            unsigned = "it wants signed messages, so clear its signing key, or connect by USB"
            remedy = unsigned if vehicle.signs else "check the way to its RX"
            return "slow", f"the autopilot is heard, but answers nothing: {remedy}"
        if talk.imu and is_slow:
            if vehicle.parameters.values.get("SCHED_LOOP_RATE", LEAST_LOOP_HZ) < LEAST_LOOP_HZ:
                faster = f": set SCHED_LOOP_RATE to {LEAST_LOOP_HZ} or more"
            rate_hz = talk.imu.rate_hz or 0
            return "slow", f"the IMU comes at {rate_hz:.0f} Hz, where 200 are wanted{faster}"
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


def _parameters(vehicle: Vehicle | None) -> dict[str, float] | None:
    return dict(vehicle.parameters.values) if vehicle and vehicle.parameters.is_done else None


def _ms(duration_ns: int | None) -> float | None:
    return None if duration_ns is None else round(duration_ns / 1e6, 1)
