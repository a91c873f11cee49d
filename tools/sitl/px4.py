"""PX4 with its own simulator, SIH. Its clock is not ours to step, so it is paused between runs."""

import math
import os
import select
import signal
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np

from edge_dso.autopilot.dialect import Message, interval_request, mavlink
from edge_dso.autopilot.framing import Decoder
from edge_dso.autopilot.ports import Udp
from edge_dso.rotations import from_quaternion
from sitl.world import FlightFailed, Truth

_TRUTH_PORT, _TRUTH_ID = 19410, mavlink.MAVLINK_MSG_ID_HIL_STATE_QUATERNION
_PATIENCE_S = 120
_METRES_A_STEP = math.radians(1e-7) * 6_371_000
_SMOOTHING_S = 0.5
_ENVIRONMENT = {
    "PX4_SYS_AUTOSTART": "10040",
    "PX4_SIM_SPEED_FACTOR": "0.5",  # so that it does not run far past the time that is wanted
}
_PARAMETERS = {
    # As the manual gives them.
    "EKF2_EV_CTRL": 15,
    "EKF2_HGT_REF": 3,
    "EKF2_GPS_CTRL": 0,
    "SYS_HAS_GPS": 0,
    "EKF2_MAG_TYPE": 5,
    "SYS_HAS_MAG": 0,
    # The simulation has no GPS, compass or pilot.
    "SENS_EN_GPSSIM": 0,
    "SENS_EN_MAGSIM": 0,
    "COM_RC_IN_MODE": 4,
    "SIM_BAT_MIN_PCT": 90,
}


class Px4:
    """A `World`. Its files and its console's text go into `folder`."""

    imu_lag_s = 0.0

    def __init__(self, program: Path, folder: Path) -> None:
        self._port = Udp(("127.0.0.1", _TRUTH_PORT), listens=True)
        self._decoder, self._codec = Decoder({_TRUTH_ID}), mavlink.MAVLink(self._port, 254)
        self._truth = Truth(0, np.zeros(3), np.eye(3))
        self._start: Message | None = None
        self._console = folder / "console.txt"
        settings = {f"PX4_PARAM_{name}": str(value) for name, value in _PARAMETERS.items()}
        with self._console.open("w") as console:
            self._process = subprocess.Popen(
                [program, "-d", "-w", folder, program.parents[1] / "etc"],
                env=os.environ | _ENVIRONMENT | settings,
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
            )

    def now_ns(self) -> int:
        while select.select([self._port], [], [], 0)[0]:
            for state in self._decoder.decode(self._port.read()):
                self._follow(state)
        return self._truth.time_ns

    def truth(self) -> Truth:
        return self._truth

    def run_until(self, time_ns: int, meanwhile: Callable[[], object]) -> None:
        self._process.send_signal(signal.SIGCONT)
        meanwhile()
        while self.now_ns() < time_ns:
            self._wait()
            meanwhile()
        self._process.send_signal(signal.SIGSTOP)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._port.close()

    def _wait(self) -> None:
        for _ in range(_PATIENCE_S):
            if select.select([self._port], [], [], 1)[0]:
                return
            if self._process.poll() is not None:
                break
        last_words = " / ".join(self._console.read_text(errors="replace").splitlines()[-3:])
        raise FlightFailed(f"the program does not run as PX4 with SIH would: {last_words}")

    def _follow(self, state: Message) -> None:
        """The position comes in steps of a centimetre, which the velocity smooths away."""
        if self._start is None:
            self._start = state
            self._codec.send(interval_request(1, _TRUTH_ID, 2000))
        start, last, time_ns = self._start, self._truth, 1000 * state.time_usec
        north = _METRES_A_STEP * (state.lat - start.lat)
        east = _METRES_A_STEP * (state.lon - start.lon) * math.cos(math.radians(start.lat / 1e7))
        centimetres = np.array([state.vx, state.vy, state.vz])  # cut towards zero
        seconds = min((time_ns - last.time_ns) / 1e9, _SMOOTHING_S)
        position = last.position + seconds * (centimetres + np.sign(centimetres) / 2) / 100
        stepped = north, east, (start.alt - state.alt) / 1000
        position += (stepped - position) * seconds / _SMOOTHING_S
        w, x, y, z = state.attitude_quaternion
        self._truth = Truth(time_ns, position, from_quaternion((x, y, z, w)))
