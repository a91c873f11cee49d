import math
import os
from importlib.util import find_spec

import pytest

if not (find_spec("pymavlink") and find_spec("serial")) and not os.getenv("EDGE_DSO_FULL_TESTS"):
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture
def bench(tmp_path):
    """Makes a Bench on a wire of the kind that is named."""
    import stand_in_autopilot as stand_in
    from link_bench import Bench

    wires = {
        "udpout": stand_in.UdpWire,
        "udpin": lambda: stand_in.UdpWire(stand_in.free_port()),
        "tcp": stand_in.TcpWire,
        "serial": lambda: stand_in.SerialWire(tmp_path / "tty"),
    }
    made = []

    def make(kind="ArduPilot", wire="udpout", **options):
        made.append(Bench(wires[wire](), kind, **options))
        return made[-1]

    yield make
    for one in made:
        one.close()


@pytest.fixture
def flying(bench):
    """Poses have begun, on a vehicle that faces east 2 m up. Our own world is somewhere else."""

    def make(kind="ArduPilot", **options):
        made = bench(kind, **options)
        made.autopilot.armed = True
        made.autopilot.attitude, made.autopilot.position = (0, 0, math.pi / 2), (10, 20, -2)
        made.run(2)
        made.first = made.run(0.4, position=(5, 5, 5))[0]
        return made

    return make
