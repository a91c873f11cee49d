"""Guides the user through the steps on the live camera."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from edge_dso.calibrate import terminal
from edge_dso.calibrate.calibration import Calibration
from edge_dso.calibrate.lens.board import opencv
from edge_dso.calibrate.mounting.rig import Rig, live_rig
from edge_dso.calibrate.response.driver import SweepDriver
from edge_dso.calibrate.response.gain_step import calibrate_gain
from edge_dso.calibrate.step import Refusal, Result, Step
from edge_dso.errors import InputError
from edge_dso.imu.readings import LiveImu
from edge_dso.odometry.frame import Frame
from edge_dso.sources.gain import load_gain
from edge_dso.sources.live import LiveCamera
from edge_dso.sources.source import CameraFault

_log = logging.getLogger(__name__)
_LONGEST_STEP_NS = 180 * 10**9
_TRIES = 3

_INSTRUCTIONS = {
    "lens": "Show the camera a {board} on something flat (--print-board writes one). Take it to "
    "every edge of the image, tilt it this way and that, and pause each time.",
    "response": "Stand the camera on something firm, facing a still scene with light and dark "
    "parts, in daylight or under a lamp that does not flicker. Hold still while it sweeps.",
    "vignette": "Point the camera at a still scene full of detail, a few metres away. Turn it "
    "slowly left and right, and then up and down.",
    "flat": "Fill the image with a blank, evenly lit surface, such as paper held over the lens "
    "towards the sky. Roll the camera slowly about its axis.",
    "mounting": "Take the propellers off, and hold the vehicle facing any still scene with detail. "
    "Sway it half a metre to each side. Then nod it, turn it and roll it briskly back and forth, "
    "by 30 degrees or so.",
}


class Guide:
    def __init__(
        self,
        calibration: Calibration,
        camera: LiveCamera,
        open_imu: Callable[[], LiveImu],
        configured: Path | None,
    ) -> None:
        """`configured` is the config's calibration."""
        self._calibration, self._camera = calibration, camera
        self._open_imu, self._configured = open_imu, configured

    def run(self, names: Sequence[str]) -> None:
        """A step that fails does not hold up the others. InputError names all that did."""
        self._read()  # Before anyone is sent for a board: is there a camera at all?
        failed = []
        for number, name in enumerate(names, 1):
            terminal.say(f"\nStep {number} of {len(names)}: {name}")
            try:
                self._guide(name)
            except InputError as error:
                if len(names) == 1:
                    raise
                _log.error("%s", error)
                failed.append(name)
        if failed:
            commands = " and ".join(f"`edge-dso calibrate {name}`" for name in failed)
            raise InputError(f"not every step gave a result: mend the cause, then run {commands}")

    def _guide(self, name: str) -> None:
        if name != "response":  # which measures the gain anew, whatever its file holds
            self._camera.use_gain(load_gain(self._calibration.store.folder))
        if name == "lens":
            opencv()
        topic = "flat" if name == "vignette" and self._calibration.flat else name
        terminal.say(_INSTRUCTIONS[topic].format(board=self._calibration.board))
        if not terminal.agrees("start"):
            return
        with ExitStack() as stack:
            rig = None
            if name == "mounting":
                imu, out = (
                    stack.enter_context(closing(self._open_imu())),
                    self._calibration.store.folder,
                )
                rig = live_rig(imu, out, self._configured, self._calibration.lever_arm)
            self._attempts(name, rig)

    def _attempts(self, name: str, rig: Rig | None) -> None:
        while True:
            try:
                self._calibration.keep(name, self._attempt(name, rig))
                if name == "response":
                    calibrate_gain(self._camera, self._calibration.store)
                return
            except Refusal as refusal:
                if not terminal.interactive():
                    raise
                terminal.say(f"No result, as {refusal}")
                if not terminal.agrees("try again"):
                    raise Refusal(f"the {name} step was refused", "its file is unchanged") from None

    def _attempt(self, name: str, rig: Rig | None) -> Result:
        sweeping = name == "response"
        if terminal.interactive() and not sweeping:
            terminal.say("It ends by itself; Enter ends it sooner.")
        sweep = SweepDriver(self._read, self._camera.set_exposure)
        with closing(terminal.Progress(name)) as progress:

            def is_enough(step: Step, _: int) -> bool:
                progress.show(step.progress, step.status, step.hint)
                return not sweeping and (step.progress >= 1 or terminal.enter_pressed())

            try:
                frames = sweep.frames() if sweeping else self._video()
                linear = self._camera.linear
                step = self._calibration.gather(
                    name, frames, is_enough, live=True, linear=linear, rig=rig
                )
            finally:
                self._camera.auto_exposure()
        terminal.say("Fitting..." if sweeping else "Enough: you may move. Fitting...")
        return step.finish()

    def _video(self) -> Iterator[Frame]:
        start_ns = self._read().time_ns
        while (frame := self._read()).time_ns - start_ns < _LONGEST_STEP_NS:
            yield frame

    def _read(self) -> Frame:
        for _ in range(_TRIES - 1):
            with suppress(CameraFault):
                return self._camera.read()
        return self._camera.read()
