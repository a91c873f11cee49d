"""The line that ends a run."""

from typing import Any

from edge_dso.odometry.pose import Reason
from edge_dso.pipeline.aid_summary import aid_summary

_UNKNOWN_PERCENT = 30
_REMEDIES = {
    Reason.NO_TEXTURE: "Check the exposure, the frames' bit depth, and that any mask.png is white "
    "where the image is to be used",
    Reason.NO_PARALLAX: "To start, the camera must move, not only turn, in view of some texture",
    Reason.NO_MATCH: "Check the lens calibration, and that the frames are sharp and in order",
    Reason.IMPLAUSIBLE: "Check the frames' times and the lens calibration",
    Reason.FROZEN: "Check the camera, or the program that saved the frames",
    Reason.BAD_TIME: "Check the frames' times",
}


def summary(stats: dict[str, Any]) -> str:
    if not stats["frames"]:
        return "no frame was processed"
    counts = "{tracked} of {frames} frames tracked, {dropped} dropped, {resets} resets"
    if not stats["tracked"]:
        return f"{counts.format(**stats)}. {_why_untracked(stats['untracked'])}"
    cost = "{cpu_ms_per_frame:.2f} ms of CPU a frame ({simd})"
    sensors = _imu_troubles(stats.get("imu", {})) + aid_summary(stats.get("aids", {}))
    return f"{counts}; {cost}. ".format(**stats) + _scale(stats) + sensors


def _why_untracked(frames_by_reason: dict[str, int]) -> str:
    """The reason that the estimator gave most often."""
    name = next((name for name in frames_by_reason if name != "none"), None)
    if name is None:
        return "The run was too short to start"
    reason = Reason[name.upper()]
    said = f"In {frames_by_reason[name]} of them: {reason.words}"
    return f"{said}. {_REMEDIES[reason]}" if reason in _REMEDIES else said


def _scale(stats: dict[str, Any]) -> str:
    if (imu := stats.get("imu")) is None:
        return "The scale is arbitrary"
    if not stats["metric"]:
        return f"No pose is in metres: {imu['reason']}"
    if stats["scale"] != "metric":
        return f"{stats['metric']} poses are in metres, but not the last: {imu['reason']}"
    return (
        f"{stats['metric']} poses are in metres, with z up: {_scale_deviation(imu)}, "
        "time offset {time_offset_ms:+.1f} ms, vibration {vibration:.1f} m/s^2".format(**imu)
    )


def _scale_deviation(imu: dict[str, Any]) -> str:
    percent = imu["scale_deviation_percent"]
    if percent < _UNKNOWN_PERCENT:
        return f"scale +/-{percent:.1f}%"
    return "the scale is not known yet, which does not matter while the vehicle stays put"


def _imu_troubles(imu: dict[str, Any]) -> str:
    counts = [f"{imu[key]} {key}" for key in ("rejected", "clipped", "gaps") if imu.get(key)]
    found = [words for words in imu.get("faults", {}).values() if words != imu["reason"]]
    if counts:
        found.insert(0, f"among the IMU's readings: {', '.join(counts)}")
    return "".join(f". {words[0].upper()}{words[1:]}" for words in found)
