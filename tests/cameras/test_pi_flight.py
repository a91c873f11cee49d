"""The installed command on a simulated Pi: from raw buffers to a subscriber's trajectory."""

import signal

import numpy as np
import pytest

from edge_dso import Subscriber
from edge_dso.results.alignment import aligned_rmse, path_length
from edge_dso.sources.simulator import Simulator, circuit

FRAMES, FPS, STALL_AT = 70, 30, 50
FIRST_FRAME_END_NS = 10**12
SENSORS = {
    "Pi 4 R8": {"bits": 8},
    "Pi 4 R10": {},
    "Pi 4 R10_CSI2P": {"always_packs": True},
    "Pi 4 SBGGR10": {"colours": "SBGGR"},
    "Pi 4 SBGGR10_CSI2P": {"colours": "SBGGR", "always_packs": True},
    "Pi 5 R16": {"board": "pi5"},
    "Pi 5 SBGGR16": {"board": "pi5", "colours": "SBGGR"},
}


@pytest.fixture(scope="module")
def light(tmp_path_factory):
    """A dim flight, so that tracking starts while the shutter and the gain are still rising."""
    simulator, path = Simulator(), tmp_path_factory.mktemp("flight") / "light.npy"
    np.save(path, [0.35 * simulator.radiance(circuit(n / FPS)) for n in range(FRAMES)])
    return str(path)


def seconds_of(pose):
    """When the frame was rendered, which is at the end of its exposure."""
    return round((pose.time_ns - FIRST_FRAME_END_NS) * FPS / 1e9) / FPS


def error_of(positions, seconds):
    truth = [circuit(second)[:3, 3] for second in seconds]
    return aligned_rmse(positions, truth) / path_length(truth)


@pytest.fixture
def fly(light, write_config, pi_environment, start_edge_dso, endpoint, tmp_path):
    """Gives the poses. The camera is missing until the subscriber listens, and stalls once."""

    def fly(*flags, **sensor):
        camera = {"driver": "picamera2", "binning": 2}  # the lens is calibrated unbinned
        config = write_config((848, 640), camera, odometry={"threads": 1})
        plug, poses = tmp_path / "plug", []
        flight = {"sizes": [(848, 640)], "light": light, "stall_at": STALL_AT, "plug": str(plug)}
        with Subscriber(endpoint) as subscriber:
            environment = pi_environment(**flight, **sensor)
            process = start_edge_dso("run", "--config", config, *flags, env=environment)
            assert subscriber.receive_status(120)
            plug.touch()
            while not poses or seconds_of(poses[-1]) < (FRAMES - 1.5) / FPS:
                poses.append(subscriber.receive(120))
                assert poses[-1], process.communicate(timeout=1)
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0
        return poses

    return fly


@pytest.mark.parametrize("sensor", SENSORS)
def test_a_subscriber_gets_an_accurate_trajectory_across_a_stall(sensor, fly):
    poses = fly(**SENSORS[sensor])
    tracked = [pose for pose in poses if pose.tracked]
    seconds = [seconds_of(pose) for pose in tracked]
    error = error_of([pose.position for pose in tracked], seconds)
    print(f"{sensor}: {len(tracked)} of {len(poses)} tracked, error {error:.3%} of the path")
    assert len(tracked) > FRAMES / 2 and error < 0.005
    assert np.diff(seconds).max() > 3 / FPS, "no stall lies between two tracked poses"
    assert poses[-1].tracked and poses[-1].resets == 0
    assert poses[-1].exposure_us > 4000  # from 1000, and beyond what the shutter alone may give


def test_a_flight_recorded_while_running_replays(fly, edge_dso, tmp_path):
    fly("--record", tmp_path / "flight")
    assert edge_dso("run", tmp_path / "flight", "--trajectory", tmp_path / "out").returncode == 0
    poses = np.loadtxt(tmp_path / "out")
    seconds = np.round((poses[:, 0] - FIRST_FRAME_END_NS / 1e9) * FPS) / FPS
    assert len(poses) > 15 and error_of(poses[:, 1:4], seconds) < 0.005
