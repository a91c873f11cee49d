"""The `calibration` entry of the status and the stats: whether the images contradict it."""

from typing import Any

from edge_dso.odometry.self_calibration import CalibrationStatus


def calibration_report(status: CalibrationStatus | None) -> dict[str, Any]:
    if status is None:
        return {"repeat": [], "reason": ""}
    return {
        "repeat": list(status.repeat),
        "reason": _reason(status),
        "corrections": status.corrections,
        "focal_ratio": round(status.focal_ratio, 4),
        "centre_shift": [round(pixels, 1) for pixels in status.centre_shift],
        "radial": round(status.radial, 4),
        "corner_gain": round(status.corner_gain, 2),
        "black_lift": round(status.black_lift, 3),
    }


def _reason(status: CalibrationStatus) -> str:
    if not status.repeat:
        return ""
    right, down = status.centre_shift
    findings = {
        "lens": f"the lens calibration is off (focal length {status.focal_ratio - 1:+.1%}, "
        f"centre {right:+.1f} {down:+.1f} pixels, distortion {status.radial:+.1%})",
        "response": "the response is off, or missing",
        "vignette": f"the vignette is off (the corners need {status.corner_gain - 1:+.0%})",
    }
    commands = ", then ".join(f"`edge-dso calibrate {step}`" for step in status.repeat)
    found = "; ".join(findings[step] for step in status.repeat)
    return f"{found}. This run corrects for it, and stores nothing: repeat {commands}"
