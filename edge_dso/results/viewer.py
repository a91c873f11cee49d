"""The live stream, drawn by Rerun."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from edge_dso.errors import InputError
from edge_dso.extras import require
from edge_dso.files.atomic import check_writable
from edge_dso.odometry.pose import Pose
from edge_dso.results import palette
from edge_dso.results.point_map import PointWindow, grey_colours
from edge_dso.results.trajectory import is_in_metres
from edge_dso.stream.wire import Points

_TIMELINE = "flight"
_WHITE, _BLUE, _GREEN, _RED = 0xFFFFFFFF, 0x4CC9F0FF, 0x3FCF8EFF, 0xF85149FF
_RATES = {
    "rates/frames_a_second": _GREEN,
    "rates/latency_p99_ms": _BLUE,
    "rates/dropped_frames": _RED,
}


class Viewer:
    """Draws in a window, or into the file `save`.

    A publisher that restarts, or that changes to or from metres, gets a fresh world.
    """

    def __init__(self, save: Path | None) -> None:
        self._rr = rr = require("rerun", "view")
        self._stream = rr.RecordingStream("edge-dso")
        self._runs = 0
        self._stream_id = self._first_sequence = 0
        self._metric = False
        self._origin_ns = self._now_ns = 0
        self._last: Pose | None = None
        self._window = PointWindow()
        self._said = ""
        self._imu_said: object = None
        if save:
            check_writable(save)
            save.parent.mkdir(parents=True, exist_ok=True)
            self._stream.save(save)
        else:
            self._open_window()
        self._stream.send_blueprint(_layout(rr, "run1", metric=False))
        for entity, colour in {"health/quality": _GREEN, **_RATES}.items():
            self._stream.log(entity, rr.SeriesLines(colors=colour), static=True)

    def show_pose(self, pose: Pose) -> None:
        rr = self._rr
        is_drawn = pose.tracked or is_in_metres(pose)
        if pose.stream_id != self._stream_id:
            self._stream_id, self._origin_ns = pose.stream_id, pose.time_ns - self._now_ns
            self._start_world(pose)
        elif is_drawn and pose.metric != self._metric:
            self._start_world(pose)
        self._now_ns = max(self._now_ns, pose.time_ns - self._origin_ns)
        self._log("health/quality", rr.Scalars(pose.quality))
        self._say(pose.state.name.lower(), pose.reason.words)
        if is_drawn:
            rotation = rr.Quaternion(xyzw=pose.orientation)
            self._log_in_world(
                "camera", rr.Transform3D(translation=pose.position, quaternion=rotation)
            )
            if self._last:
                step = [[self._last.position, pose.position]]
                colour = (palette.PATH if pose.tracked else palette.STATES[pose.state]) << 8 | 0xFF
                self._log_in_world("path", rr.LineStrips3D(step, colors=colour, radii=-1.5))
        self._last = pose if is_drawn else None

    def show_points(self, message: Points) -> None:
        if message.stream_id != self._stream_id or message.sequence < self._first_sequence:
            return
        rr = self._rr
        gone = self._window.slide(message.points, message.resets)
        self._log_in_world(
            "map", rr.Points3D(gone["position"], colors=grey_colours(gone), radii=-1)
        )
        active = self._window.points["position"]
        self._log_in_world("window", rr.Points3D(active, colors=_BLUE, radii=-1.5))
        if self._last and len(active):
            distances = np.linalg.norm(active - self._last.position, axis=1)
            self._draw_camera(float(np.median(distances)))

    def show_status(self, status: dict[str, Any]) -> None:
        latency_ms = status.get("latency_ms") or {}
        values = status.get("fps"), latency_ms.get("p99"), status.get("dropped")
        for entity, value in zip(_RATES, values, strict=True):
            if isinstance(value, int | float):
                self._log(entity, self._rr.Scalars(value))
        if status.get("state") == "no_camera":  # there are no poses to say so
            self._say("no camera", str(status.get("reason")))
        imu = status.get("imu")
        waits_for = imu.get("reason") if isinstance(imu, dict) else None
        if waits_for and waits_for != self._imu_said:
            self._log("log", self._rr.TextLog(f"IMU: {waits_for}", level="WARN"))
        self._imu_said = waits_for

    def __enter__(self) -> "Viewer":
        return self

    def __exit__(self, *exception: object) -> None:
        self._stream.disconnect()

    def _open_window(self) -> None:
        remedy = "run this on a desktop, or write a file with --save"
        if os.uname().sysname == "Linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
            raise InputError(f"there is no display for the viewer: {remedy}")
        try:
            self._stream.spawn(hide_welcome_screen=True)
        except RuntimeError as error:
            raise InputError(f"the Rerun viewer did not start ({error}): {remedy}") from None

    def _start_world(self, pose: Pose) -> None:
        rr = self._rr
        self._runs += 1
        self._metric, self._first_sequence = pose.metric, pose.sequence
        self._last, self._window = None, PointWindow()
        if self._runs > 1 or pose.metric:
            self._stream.send_blueprint(_layout(rr, f"run{self._runs}", pose.metric))
        axes = rr.ViewCoordinates.RIGHT_HAND_Z_UP if pose.metric else rr.ViewCoordinates.RDF
        self._stream.log(f"run{self._runs}", axes, static=True)
        self._draw_camera(scene_depth=1)

    def _draw_camera(self, scene_depth: float) -> None:
        outline = [0.1 * scene_depth * palette.CAMERA_OUTLINE]
        self._log_in_world(
            "camera/outline", self._rr.LineStrips3D(outline, colors=_WHITE, radii=-1)
        )

    def _say(self, state: str, reason: str) -> None:
        words = f"{state}: {reason}" if reason else state
        if words != self._said:
            self._said = words
            self._log(
                "log", self._rr.TextLog(words, level="INFO" if state == "tracking" else "WARN")
            )

    def _log_in_world(self, entity: str, archetype: Any) -> None:
        self._log(f"run{self._runs}/{entity}", archetype)

    def _log(self, entity: str, archetype: Any) -> None:
        self._stream.set_time(_TIMELINE, duration=self._now_ns / 1e9)
        self._stream.log(entity, archetype)


def _layout(rr: Any, run: str, metric: bool) -> Any:
    """The path and the map are logged piece by piece, and shown from the start up to now."""
    views = require("rerun.blueprint", "view")
    so_far = views.VisibleTimeRanges(
        timeline=_TIMELINE,
        start=rr.TimeRangeBoundary.infinite(),
        end=rr.TimeRangeBoundary.cursor_relative(),
    )
    world = views.Spatial3DView(
        origin=run,
        name="World (metres, z up)" if metric else "World (arbitrary scale)",
        background=(13, 17, 23),
        line_grid=views.archetypes.LineGrid3D(visible=metric, spacing=1.0),
        overrides={f"{run}/path": so_far, f"{run}/map": so_far},
    )
    health = views.Vertical(
        views.TimeSeriesView(
            origin="health", name="Quality", axis_y=views.ScalarAxis(range=(0, 105))
        ),
        views.TimeSeriesView(origin="rates", name="Rate, latency and drops"),
    )
    state = views.TextLogView(origin="log", name="State")
    page = views.Horizontal(
        views.Vertical(world, state, row_shares=[4, 1]), health, column_shares=[2, 1]
    )
    return views.Blueprint(page, collapse_panels=True)
