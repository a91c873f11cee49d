"""Runs a step on frames from anywhere, and stores and reports what comes of it."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge_dso.calibrate.fitting import Array
from edge_dso.calibrate.lens.board import Board
from edge_dso.calibrate.lens.step import LensStep
from edge_dso.calibrate.mounting.lever_arm import LeverArm
from edge_dso.calibrate.mounting.rig import Rig, recorded_rig
from edge_dso.calibrate.mounting.step import MountingStep
from edge_dso.calibrate.report import draw_report
from edge_dso.calibrate.response.step import ResponseStep
from edge_dso.calibrate.step import Refusal, Result, Step
from edge_dso.calibrate.store import FILES, REPORT, Store
from edge_dso.calibrate.terminal import Progress, say
from edge_dso.calibrate.vignette.step import VignetteStep
from edge_dso.camera.lens import FEWEST_PIXELS_A_SIDE
from edge_dso.camera.photometric import read_response
from edge_dso.errors import InputError
from edge_dso.files.atomic import write_atomically
from edge_dso.odometry.frame import Frame
from edge_dso.sources.recording import open_recording

_MOST_BOARD_SEARCHES = 80


@dataclass(frozen=True)
class Calibration:
    store: Store
    board: Board
    flat: bool = False
    lever_arm: LeverArm | None = None

    def from_recording(self, name: str, path: Path, topics: Sequence[str] = ()) -> None:
        with closing(open_recording(path, topics=topics, stills=name == "lens")) as recording:
            rig = (
                recorded_rig(recording, path, self.store.folder, self.lever_arm)
                if name == "mounting"
                else None
            )
            total = len(recording)
            every = 1 + total // _MOST_BOARD_SEARCHES if name == "lens" else 1
            frames = itertools.islice(recording, None, None, every)
            try:
                with closing(Progress(name)) as bar:
                    step = self.gather(
                        name,
                        frames,
                        lambda _, count: bar.show(count * every / max(total, 1)),
                        rig=rig,
                    )
                    result = step.finish()
            except Refusal as refusal:
                raise InputError(f"{path}: {refusal}") from None
        self.keep(name, result)

    def gather(
        self,
        name: str,
        frames: Iterable[Frame],
        is_enough: Callable[[Step, int], bool | None],
        *,
        live: bool = False,
        linear: bool = False,
        rig: Rig | None = None,
    ) -> Step:
        """Feed the step until `is_enough`, which is also told how many frames there have been.

        The mounting step, and no other, has a `rig`.
        """
        step, first = None, np.empty(0)
        for count, frame in enumerate(frames, 1):
            if step is None:
                first = frame.pixels
                step = (
                    MountingStep(rig, first.shape)
                    if rig
                    else self._new_step(name, first, live, linear)
                )
            if (frame.pixels.shape, frame.pixels.dtype) != (first.shape, first.dtype):
                raise Refusal("the frames differ in size or depth", "use one camera mode")
            step.add(frame)
            if is_enough(step, count):
                break
        if step is None:
            raise Refusal("there is no frame that can be read", "record again")
        return step

    def keep(self, name: str, result: Result) -> None:
        folder = self.store.folder
        copy = self.store.save(FILES[name], result.write)
        say(f"{name} is {result.verdict}")
        for note in result.notes:
            say(note, indent=2)
        if name == "response" and (folder / FILES["vignette"]).exists():
            say("vignette.png was made with the earlier response: calibrate it again.", indent=2)
        say(f"Wrote {folder / FILES[name]}" + f"; the earlier one is {copy}" * bool(copy), indent=2)
        try:
            picture = draw_report(folder / REPORT, name, result)
        except InputError as error:
            stale = f" ({REPORT} is now out of date)" * (folder / REPORT).exists()
            say(f"Skipped the report picture{stale}, as {error}", indent=2)
            return
        self.store.save(REPORT, lambda path: write_atomically(path, picture))
        say(f"Wrote {folder / REPORT}", indent=2)

    def _new_step(self, name: str, first: Array, live: bool, linear: bool) -> Step:
        if min(first.shape) < FEWEST_PIXELS_A_SIDE:
            raise Refusal(
                "the frames are too small", f"use {FEWEST_PIXELS_A_SIDE} pixels a side or more"
            )
        if name == "response":
            return ResponseStep(first)
        self.store.require_shape(first.shape, replacing=name)
        mask = self.store.mask(first.shape)
        if name == "lens":
            return LensStep(first, self.board, mask, live)
        response = np.array([0.0, 1.0]) if linear else None
        if path := self.store.response_file():
            response = read_response(path)
            say(f"Using the response in {path}")
        return VignetteStep(first, response, mask, self.flat)
