"""ArduCopter's SITL in lock-step: it sends its motors' pulses, and waits for our physics."""

import json
import math
import socket
import struct
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np

from edge_dso.rotations import from_quaternion
from sitl.camera import LEAST_LATENCY_MS
from sitl.quadcopter import Quadcopter
from sitl.world import COMPANION_PORT, STATION_PORT, FlightFailed, Truth

HEADING = math.radians(30)

_PHYSICS_PORT = 9002
_STEP_NS = 1_250_000  # two in each turn of its 400 Hz loop
_PULSES = struct.Struct("<HHI4H")  # magic, rate, count, and the first four outputs
_PATIENCE_S = 120
_SOURCES = "POSXY", "VELXY", "VELZ", "POSZ", "YAW"
_PARAMETERS = {
    # As the manual gives them.
    "SERIAL1_PROTOCOL": 2,
    "SERIAL1_BAUD": 921,
    "SERIAL1_OPTIONS": 4096,
    "VISO_TYPE": 1,
    "VISO_DELAY_MS": LEAST_LATENCY_MS + 3,
    # The vehicle and its radio. Every gain is the default.
    "FRAME_CLASS": 1,
    "FRAME_TYPE": 1,
    "MOT_THST_HOVER": 0.39,
    **{f"RC{n}_{key}": v for n in range(1, 5) for key, v in (("MIN", 1000), ("MAX", 2000))},
    **{f"RC{n}_DZ": 0 for n in range(1, 5)},
    "FLTMODE_CH": 0,
    # What is not needed here.
    "EK3_IMU_MASK": 1,
    "LOG_BACKEND_TYPE": 0,
    "TERRAIN_ENABLE": 0,
}
_VISION_ALONE = {
    **{f"EK3_SRC1_{source}": 6 for source in _SOURCES},
    "GPS1_TYPE": 0,
    **{f"COMPASS_USE{number}": 0 for number in ("", "2", "3")},
}
_BESIDE_GPS = {
    **{f"EK3_SRC2_{name}": v for name, v in zip(_SOURCES, (6, 6, 6, 1, 1), strict=True)},
    "EK3_SRC_OPTIONS": 0,
    "RC7_OPTION": 90,
    # The simulated compasses' own, as a calibration would find them.
    **{f"COMPASS_OFS{n}_{a}": v for n in ("", 2, 3) for a, v in (("X", 5), ("Y", 13), ("Z", -18))},
}
_RANGE_FINDER = {"RNGFND1_TYPE": 100, "RNGFND1_MIN_CM": 20, "RNGFND1_MAX_CM": 2000}


class ArduCopter:
    """A `World`. Its files and its console's text go into `folder`.

    With `range_finder_m` it has one, that high above the floor as it stands.
    """

    imu_lag_s = 0.011  # of its 20 Hz filters

    def __init__(
        self, program: Path, folder: Path, seed: int, has_gps: bool, range_finder_m: float | None
    ) -> None:
        self.vehicle, self._range_finder_m = Quadcopter(HEADING, seed), range_finder_m
        self._now_ns, self._count = 0, -1
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", _PHYSICS_PORT))
        self._socket.settimeout(1)
        self._console = folder / "console.txt"
        parameters = _PARAMETERS | (_BESIDE_GPS if has_gps else _VISION_ALONE)
        parameters |= _RANGE_FINDER if range_finder_m else {}
        (folder / "flight.parm").write_text("".join(f"{k} {v}\n" for k, v in parameters.items()))
        command = [
            *(program, "--model", "JSON:127.0.0.1", "--defaults", "flight.parm", "--wipe"),
            *("--serial0", f"udpclient:127.0.0.1:{STATION_PORT}"),
            *("--serial1", f"udpclient:127.0.0.1:{COMPANION_PORT}"),
        ]
        with self._console.open("w") as console:
            self._process = subprocess.Popen(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=console, stderr=console
            )

    def now_ns(self) -> int:
        return self._now_ns

    def truth(self) -> Truth:
        w, x, y, z = self.vehicle.quaternion
        return Truth(self._now_ns, np.array(self.vehicle.position), from_quaternion((x, y, z, w)))

    def run_until(self, time_ns: int, meanwhile: Callable[[], object]) -> None:
        while self._now_ns < time_ns:
            packet, sender = self._receive()
            _, _, count, *pulses_us = _PULSES.unpack_from(packet)
            if count == self._count:  # it repeats itself after waiting for a second
                continue
            self._count = count
            if self._now_ns % (2 * _STEP_NS) == 0:
                meanwhile()
            self.vehicle.step(pulses_us, _STEP_NS / 1e9)
            self._now_ns += _STEP_NS
            self._socket.sendto(self._state(), sender)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._socket.close()

    def _receive(self) -> tuple[bytes, tuple[str, int]]:
        for _ in range(_PATIENCE_S):
            try:
                return self._socket.recvfrom(256)
            except TimeoutError:
                if self._process.poll() is not None:
                    break
        last_words = " / ".join(self._console.read_text(errors="replace").splitlines()[-3:])
        raise FlightFailed(f"the program does not run as ArduCopter's SITL would: {last_words}")

    def _state(self) -> bytes:
        gyro, accel = self.vehicle.felt()
        state = {
            # It cuts each step to whole microseconds, so none may fall just short of one.
            "timestamp": self._now_ns / 1e9 * (1 + 1e-6),
            "imu": {"gyro": gyro, "accel_body": accel},
            "position": self.vehicle.position,
            "velocity": self.vehicle.velocity,
            "quaternion": self.vehicle.quaternion,
            "no_time_sync": 1,
        }
        if self._range_finder_m:
            state["rng_1"] = self.vehicle.range_m(self._range_finder_m)
        return f"\n{json.dumps(state, separators=(',', ':'))}\n".encode()
