"""A range finder and a barometer in a bag."""

from contextlib import closing

import numpy as np
import pytest

from edge_dso.aids.kinds import PRESSURE, RANGE
from edge_dso.sources.aids.recorded import load_samples
from edge_dso.sources.recording import open_recording

START_NS = 1_700_000_000 * 10**9
TIMES_NS = [START_NS + 50_000_000 * step for step in range(4)]


@pytest.fixture
def write_bag(need, tmp_path):
    need(module="rosbags")
    from bag_writer import BagWriter

    def write_bag(add, storage="mcap", **options):
        with BagWriter(tmp_path, storage, **options) as bag:
            for step, time_ns in enumerate(TIMES_NS):
                bag.image("/camera", time_ns, np.zeros((48, 64), np.uint8))
                add(bag, time_ns, step)
        return bag.path

    return write_bag


def samples(path, aid, *topics):
    with closing(open_recording(path, topics=topics)) as recording:
        found = load_samples(recording, aid, (TIMES_NS[0], TIMES_NS[-1]))
    return None if found is None else found.tolist()


@pytest.mark.parametrize(
    ("storage", "ros2"), [("bag", ""), ("db3", "HUMBLE"), ("mcap", "HUMBLE"), ("mcap", "JAZZY")]
)
def test_ranges_within_their_limits_and_static_pressures_are_read(write_bag, storage, ros2):
    def add(bag, time_ns, step):
        bag.range("/lidar", time_ns, [1.5, np.inf, 7, 2.5][step])
        bag.range("/sonar/front", time_ns, 3)
        bag.pressure("/mavros/imu/static_pressure", time_ns, 96_000 + step)
        bag.pressure("/mavros/imu/diff_pressure", time_ns, 2)

    path = write_bag(add, storage, ros2=ros2)
    assert samples(path, RANGE) == [(TIMES_NS[0], 1.5), (TIMES_NS[3], 2.5)]
    assert samples(path, PRESSURE) == [(ns, 96_000 + step) for step, ns in enumerate(TIMES_NS)]


@pytest.mark.parametrize("stamps", [1, 2])
def test_of_px4s_sensors_the_first_is_read_and_only_one_that_faces_down(write_bag, stamps):
    def add(bag, time_ns, step):
        topic = "/fmu/out/distance_sensor"
        bag.distance_sensor(topic, time_ns, 5, device=2, orientation=0, stamps=stamps)
        metres = [1.5, 9, 2, 2.5][step]
        bag.distance_sensor(topic, time_ns + 1000, metres, quality=step - 2, stamps=stamps)
        bag.sensor_baro("/fmu/out/sensor_baro", time_ns, 96_000)
        bag.sensor_baro("/fmu/out/sensor_baro", time_ns + 1000, 96_100, device=2)

    path = write_bag(add)
    assert samples(path, RANGE) == [(TIMES_NS[0] + 1000, 1.5), (TIMES_NS[3] + 1000, 2.5)]
    assert samples(path, PRESSURE) == [(time_ns, 96_000) for time_ns in TIMES_NS]


def test_of_several_range_finders_none_is_guessed(write_bag, caplog):
    path = write_bag(lambda bag, ns, _: [bag.range(f"/sonar{n}", ns, n) for n in (1, 2)])
    assert samples(path, RANGE) is None and "pick one with --topic" in caplog.text
    assert samples(path, RANGE, "sonar2") == [(time_ns, 2) for time_ns in TIMES_NS]


def test_a_wrong_unit_or_clock_is_left_out_and_a_file_beside_the_bag_outranks_it(write_bag, caplog):
    def add(bag, time_ns, step):
        bag.pressure("/baro", time_ns, 960)
        bag.range("/lidar", time_ns + 3600 * 10**9, 2)

    path = write_bag(add, "bag")
    assert samples(path, PRESSURE) is None and "publish pascals" in caplog.text
    assert samples(path, RANGE) is None and "stamp both on one clock" in caplog.text
    path.with_name("range.txt").write_text("1700000000.1 3\n")
    assert samples(path, RANGE) == [(TIMES_NS[2], 3)]
