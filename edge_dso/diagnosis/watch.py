"""Looks for the cause while an IMU gives no metres."""

from concurrent.futures import Future, ThreadPoolExecutor

from edge_dso.diagnosis.clocks import OffsetHistory, late
from edge_dso.diagnosis.faults import NEAR, Fault, diagnose
from edge_dso.diagnosis.hand_eye import near_rotation
from edge_dso.diagnosis.motion import Motion, MotionLog
from edge_dso.imu.imu import Imu
from edge_dso.imu.plausibility import clocks_apart, fault_in
from edge_dso.imu.readings import Readings
from edge_dso.imu.status import ImuState

_FRAMES = 600
_EVERY_NS = 4 * 10**9
_STALE_NS = 2 * 10**9


class Watch:
    """Keeps the latest motion, and examines it on a thread of its own, so that no frame waits."""

    def __init__(self, imu: Imu) -> None:
        self.log = MotionLog(_FRAMES)
        self._imu = imu
        self._offsets = OffsetHistory(near_rotation(imu.T_cam_imu[:3, :3], NEAR), imu.time_offset_s)
        self._worker = ThreadPoolExecutor(1, "imu-watch")
        self._examination: Future[Fault | None] | None = None
        self._fault: Fault | None = None
        self._was_doubted = False
        self._due_ns: int | None = None
        self._newest_reading_ns: int | None = None

    def examine(self, time_ns: int, state: ImuState, *, now: bool = False) -> None:
        """Start an examination, if one is due at this frame's time."""
        self._was_doubted |= state is ImuState.DISAGREES or self._fault is not None
        if state is ImuState.READY:
            self._examination = self._fault = None
        elif self._due_ns is None and not now:
            self._due_ns = time_ns + _EVERY_NS
        elif now or (self._due_ns is not None and time_ns >= self._due_ns and self._is_idle()):
            self.fault(wait=now)
            self._due_ns = time_ns + _EVERY_NS
            readings = self.log.readings()
            if self._is_on_another_clock(readings, time_ns, state):
                span_ns = readings["time_ns"][0], readings["time_ns"][-1]
                self._fault = Fault(clocks_apart(span_ns, time_ns))
            else:
                evidence = readings, self.log.motion(), self.log.motion(with_metric=True), state
                self._examination = self._worker.submit(self._examined, *evidence)

    def fault(self, *, wait: bool) -> Fault | None:
        """The latest that was found. It stands until the IMU gives metres."""
        if self._examination and (wait or self._examination.done()):
            self._fault, self._examination = self._examination.result() or self._fault, None
        return self._fault

    def last_word_on_clocks(self) -> str | None:
        """Once the run has ended, since metres may have come in spite of them, late or in part."""
        self._worker.shutdown()
        if self._was_doubted and (whole := self.log.motion(with_metric=True)):
            self._offsets.add(whole)
        offset_s = self._offsets.steady_offset()
        return self._offsets.change() or (None if offset_s is None else late(offset_s))

    def close(self) -> None:
        self._worker.shutdown()

    def _is_idle(self) -> bool:
        return self._examination is None or self._examination.done()

    def _is_on_another_clock(self, readings: Readings, time_ns: int, state: ImuState) -> bool:
        """Readings keep coming, but with times that are long past."""
        if not len(readings):
            return False
        earlier_ns, newest_ns = self._newest_reading_ns, int(readings["time_ns"][-1])
        self._newest_reading_ns = newest_ns
        is_stale = (
            state is ImuState.NO_READINGS and abs(time_ns - newest_ns) > _EVERY_NS + _STALE_NS
        )
        return is_stale and earlier_ns not in (None, newest_ns)

    def _examined(
        self, readings: Readings, unaided: Motion | None, whole: Motion | None, state: ImuState
    ) -> Fault | None:
        if words := fault_in(readings):  # a recording has passed this as a whole
            return Fault(words, is_fatal=False)
        imu, is_doubted = self._imu, state is ImuState.DISAGREES
        if whole:
            self._offsets.add(whole)
        if words := self._offsets.change():
            return Fault(words, is_fatal=False)
        fault = diagnose(unaided, imu, doubt_accelerometer=is_doubted) if unaided else None
        if fault and fault.offset_s is not None and (words := self._offsets.doubt(fault.offset_s)):
            return Fault(words, is_fatal=False)
        return fault
