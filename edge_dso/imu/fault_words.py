"""What the estimator has found wrong with its sensors, as sentences with a remedy."""

import math

from edge_dso.imu.imu import Imu
from edge_dso.imu.status import ImuDiagnosis

# While one of these lasts, it is why there are no metres. The others the filter allows for.
PASSING = {
    "dead_gyro": "the gyro repeats one reading: check the IMU and its driver",
    "dead_accelerometer": "the accelerometer repeats one reading: check the IMU and its driver",
    "stuck_image": "the image stands while the IMU moves: check the camera, and clear its lens",
    "moving_scene": "the image moves in a way that the IMU does not: "
    "something large may be moving in view, or an axis of the IMU may have failed",
}


def fault_words(name: str, found: ImuDiagnosis, imu: Imu, offset_s: float, first_ns: int) -> str:
    """`offset_s` is the time offset as refined, and `first_ns` the first frame's time."""
    if name == "gain":
        percent = 100 * (found.accel_gain - 1)
        return (
            f"the accelerometer reads {9.81 * found.accel_gain:.1f} m/s^2 at rest, "
            f"{abs(percent):.0f}% {'high' if percent > 0 else 'low'}: calibrate it"
        )
    if name == "clock":
        return _clock(found, offset_s, first_ns)
    if name == "stamps":
        return (
            f"the frames' times are uneven, by {1000 * found.stamp_jitter_s:.0f} ms: "
            "stamp each frame at its exposure, and not when it arrives"
        )
    if name == "soft_mount":
        return (
            f"the camera rocks against the IMU by {math.degrees(found.mount_flex):.2f} degrees: "
            "fix both to one stiff part"
        )
    return _noise(found, imu) if name == "noise_file" else PASSING[name]


def _clock(found: ImuDiagnosis, offset_s: float, first_ns: int) -> str:
    if not found.clock_step_ns:
        return (
            f"the IMU's clock is {abs(offset_s):.3f} s {'ahead of' if offset_s > 0 else 'behind'} "
            f"the camera's: set `timeshift_cam_imu: {offset_s:.3f}`"
        )
    seconds = (found.clock_step_ns - first_ns) / 1e9
    how = "drift apart, or are stepped again and again" if found.clock_steps > 2 else "stepped"
    return (
        f"the two clocks {how}, last by {seconds:.1f} s into the run: "
        "stamp the frames and the readings on one clock"
    )


def _noise(found: ImuDiagnosis, imu: Imu) -> str:
    given = imu.gyroscope_noise_density or 0, imu.accelerometer_noise_density or 0
    return (
        f"the noise densities given for the gyro and the accelerometer, {given[0]:.2g} and "
        f"{given[1]:.2g}, are far from what the readings allow, so {found.gyro_noise:.2g} and "
        f"{found.accel_noise:.2g} are used: correct the noise file, or leave it out"
    )
