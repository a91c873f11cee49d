"""The link over real sockets and a pseudo-terminal: the IMU, the clocks, and what goes wrong."""

import errno
import fcntl
import os
import random
import shutil
import struct
import termios

import numpy as np
import pytest
from link_bench import STEP_NS, T_CAM_IMU, pose_of
from stand_in_autopilot import ACCEL, GYRO, HIGHRES, RAW, TIMESYNC, Autopilot, UdpWire, mavlink

from edge_dso.autopilot.address import SerialAddress
from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.autopilot.link import Link
from edge_dso.autopilot.ports import explained


def assert_streams(bench, seconds=1, lag_ns=0):
    """At 200 Hz, stamped with when they were sent, to within half the wire's round trip."""
    bench.readings()
    bench.run(seconds)
    times_ns = bench.readings()["time_ns"]
    assert len(times_ns) == 200 * seconds
    assert abs(times_ns[-1] - (bench.now_ns - lag_ns)) <= STEP_NS / 2
    assert np.diff(times_ns) == pytest.approx(STEP_NS, rel=2e-3)
    assert (bench.status("state"), bench.status("imu_hz")) == ("connected", 200)


@pytest.mark.parametrize("wire", ["serial", "udpin", "udpout", "tcp"])
@pytest.mark.parametrize("kind", ["ArduPilot", "PX4"])
def test_the_imu_comes_on_our_clock_and_poses_go_out(bench, kind, wire):
    bench = bench(kind, wire)
    bench.run(3)
    reading = bench.readings()[-1]
    assert [*reading["gyro"], *reading["accel"]] == pytest.approx([*GYRO, *ACCEL])
    assert_streams(bench, lag_ns=STEP_NS // 2 * (kind == "PX4"))
    assert len(bench.run(1, quality=80)) == 25
    heartbeat = bench.autopilot.of_type("HEARTBEAT")[-1]
    assert (heartbeat.get_srcSystem(), heartbeat.get_srcComponent()) == (7, 197)
    assert (heartbeat.type, heartbeat.autopilot) == (18, mavlink.MAV_AUTOPILOT_INVALID)


def test_it_never_commands_the_vehicle(bench):
    bench = bench()
    bench.run(5, quality=80)
    asked_and_told = {"PARAM_REQUEST_READ", "STATUSTEXT"}
    types = {message.get_type() for message in bench.autopilot.heard}
    assert types == {"HEARTBEAT", "TIMESYNC", "COMMAND_LONG", "ODOMETRY"} | asked_and_told
    assert {message.command for message in bench.autopilot.of_type("COMMAND_LONG")} == {511}


def test_raw_imu_stands_in_where_the_firmware_lacks_highres_imu(bench):
    bench = bench()
    bench.autopilot.lacks = {HIGHRES}
    bench.run(4)
    reading = bench.readings()[-1]
    assert reading["gyro"] == pytest.approx(GYRO, abs=1e-6)  # cut to 12 and -20 on the way
    assert reading["accel"] == pytest.approx(ACCEL, abs=0.005)
    assert_streams(bench)
    assert bench.status("imu_message") == "RAW_IMU"


def test_raw_imu_for_another_program_is_not_mixed_in(bench):
    bench = bench()
    bench.autopilot.intervals_us = {RAW: 20_000} | bench.autopilot.intervals_us
    bench.run(3)
    assert np.ptp(bench.readings()["accel"], axis=0).max() == 0


def test_a_rate_that_a_ground_station_overwrote_is_restored(bench):
    bench = bench()
    bench.run(3)
    bench.autopilot.intervals_us[HIGHRES] = 500_000
    bench.run(2.5)
    assert_streams(bench)


def test_an_imu_that_stays_slow_shows_in_the_status(bench):
    bench = bench(wire="serial")
    bench.autopilot.lacks, bench.autopilot.intervals_us[HIGHRES] = {HIGHRES}, 40_000
    bench.run(4)
    assert bench.status("state") == "slow" and "921600 baud" in bench.status("reason")
    assert bench.status("imu_hz") == pytest.approx(25, abs=2)


def test_a_missing_wire_to_the_autopilot_is_named(bench):
    bench = bench(wire="serial")
    bench.wire.read = lambda: b""
    bench.run(4)
    assert bench.status("state") == "slow" and "its RX" in bench.status("reason")


def test_doubled_and_skipped_samples_leave_true_stamps(bench):
    bench, choices = bench("PX4"), random.Random(1)
    bench.run(3)
    bench.readings()
    bench.autopilot.spoil = lambda frame: frame * choices.choice([0, 2, 1, 1, 1, 1, 1, 1])
    bench.run(2)
    steps = np.diff(bench.readings()["time_ns"]) / STEP_NS
    assert len(steps) > 300 and steps.min() > 0.99 and abs(steps - steps.round()).max() < 0.01


@pytest.mark.parametrize("down_s", [0, 5])
def test_after_a_reboot_the_imu_is_asked_for_and_its_new_clock_found(bench, down_s):
    bench = bench()
    bench.run(3)
    bench.autopilot.spoil = lambda frame: b""
    bench.run(down_s)
    assert (bench.status("state") == "missing") == bool(down_s)
    bench.autopilot.spoil = lambda frame: frame
    bench.autopilot.reboot()
    bench.run(3)
    assert (np.diff(bench.readings()["time_ns"]) > 0).all()
    assert_streams(bench)


@pytest.mark.parametrize(
    ("wire", "words"), [("serial", "does not exist"), ("tcp", "nothing listens")]
)
def test_an_unplugged_link_says_so_and_comes_back(bench, wire, words):
    bench = bench(wire=wire)
    bench.run(3)
    bench.wire.close()
    assert bench.run(2, quality=80) == []
    assert bench.status("state") == "missing" and words in bench.status("reason")
    bench.wire.plug()
    bench.run(3)
    assert_streams(bench)
    assert len(bench.run(1, quality=80)) == 25


def test_corrupt_and_cut_bytes_cost_only_their_own_messages(bench):
    bench, choices = bench(wire="serial"), random.Random(2)
    bench.run(3)
    bench.readings()

    def spoil(frame):
        at = choices.randrange(1, len(frame))
        flipped = frame[:at] + bytes([frame[at] ^ 0x10]) + frame[at + 1 :]
        return choices.choice([frame[:at], flipped, choices.randbytes(20) + frame, *[frame] * 17])

    bench.autopilot.spoil = spoil
    bench.run(3)
    readings = bench.readings()
    assert len(readings) > 0.86 * 600 and np.ptp(readings["accel"], axis=0).max() == 0
    assert bench.status("state") == "noisy"
    bench.autopilot.spoil = lambda frame: frame
    bench.run(1)
    assert bench.status("state") == "connected"


def test_a_wrong_baud_rate_is_named(bench):
    bench = bench(wire="serial")
    bench.autopilot.intervals_us[HIGHRES] = 5000
    bench.autopilot.spoil = lambda frame, noise=random.Random(3): noise.randbytes(len(frame))  # noqa: B008
    bench.run(2)
    assert bench.status("state") == "missing" and "baud rate" in bench.status("reason")


def test_a_line_that_nobody_drains_drops_whole_poses_and_never_waits(bench):
    bench = bench(wire="serial")
    bench.run(3)
    read, bench.wire.read = bench.wire.read, lambda: b""
    for _ in range(60):
        bench.run(1, quality=80)
        if bench.status("state") == "slow":
            break
    assert "does not take every pose" in bench.status("reason")
    bench.wire.read = read
    bench.run(2, quality=80)
    assert bench.status("state") == "connected" and not bench.autopilot.of_type("BAD_DATA")


def test_a_port_that_is_taken_or_is_no_port_is_named(bench, tmp_path):
    first = bench(wire="serial")
    first.run(0.1)
    (tmp_path / "file").touch()
    for address, words in [
        (first.wire.address, "another program has it"),
        (str(tmp_path / "file"), "not a serial port"),
    ]:
        link = Link(AutopilotConfig(address), reads_imu=True, sends_poses=False)
        link.turn()
        link.close()
        assert words in link.complaint()


def test_other_systems_on_a_shared_link_are_ignored(bench):
    bench = bench(wire="udpin", system_id=7)
    port = int(bench.wire.address.rpartition(":")[2])
    vehicle, gimbal = Autopilot(UdpWire(port), system_id=8), Autopilot(UdpWire(port), system_id=7)
    gimbal.codec.srcComponent = mavlink.MAV_COMP_ID_GIMBAL
    for other in (vehicle, gimbal):
        other.uptime_ns, other.attitude = 10**9, (0, 0, 2)
        other.intervals_us |= {HIGHRES: 5000, TIMESYNC: 50_000, 30: 20_000}
    bench.others = [vehicle, gimbal]
    bench.run(3)
    assert_streams(bench)
    assert bench.run(1, quality=80)[-1].q == pytest.approx([1, 0, 0, 0], abs=1e-6)
    assert not [m for m in bench.autopilot.of_type("TIMESYNC") if m.tc1]  # none was asked by it
    assert not vehicle.of_type("ODOMETRY") and bench.status("other_systems") == [8]
    for other in bench.others:
        other.wire.close()


def test_timesync_answers_meant_for_another_do_not_move_the_clock(bench):
    bench = bench()
    for _ in range(30):
        bench.run(0.1)
        bench.autopilot.codec.timesync_send(bench.autopilot.uptime_ns - 8 * 10**6, bench.now_ns + 1)
    assert_streams(bench)


def test_px4_is_answered_on_the_poses_clock_and_hurried_until_it_believes_stamps(bench):
    bench = bench("PX4")
    bench.run(3)
    assert bench.autopilot.intervals_us[TIMESYNC] == 10_000
    odometry = bench.run(6, quality=80)[-1]
    answers = [message for message in bench.autopilot.of_type("TIMESYNC") if message.tc1]
    assert len(answers) > 500 and bench.autopilot.intervals_us[TIMESYNC] == 100_000
    assert answers[-1].tc1 - answers[-1].ts1 == bench.now_ns - bench.autopilot.uptime_ns
    assert 0 < bench.now_ns - 1000 * odometry.time_usec < 60_000_000


def test_a_usb_port_that_counts_whole_buffers_loses_nothing(bench, monkeypatch):
    bench, in_flight, write = bench("PX4", "serial"), [], os.write

    def counted(descriptor, data):
        if descriptor != bench.wire.master:
            in_flight.append(bench.now_ns)
        return write(descriptor, data)

    def as_cdc_acm(descriptor, request, argument):
        assert request == termios.TIOCOUTQ
        return struct.pack("i", 1280 * in_flight.count(bench.now_ns))

    bench.run(0.1)
    monkeypatch.setattr(os, "write", counted)
    monkeypatch.setattr(fcntl, "ioctl", as_cdc_acm)
    bench.run(3)
    assert len(bench.run(2, quality=80)) == 50 and bench.status("state") == "connected"
    numbers = [message.get_seq() for message in bench.autopilot.heard]
    assert set(np.diff(numbers) % 256) == {1}


@pytest.mark.parametrize(("ahead_s", "state"), [(1.7e9, "noisy"), (0, "connected")])
def test_another_program_that_answers_px4_from_its_own_clock_is_named(bench, ahead_s, state):
    bench = bench("PX4")
    mavros = mavlink.MAVLink(bench.wire, 1, 191)
    bench.run(3)
    for _ in range(10):
        bench.autopilot.codec.timesync_send(0, asked_ns := bench.autopilot.uptime_ns + 1)
        mavros.timesync_send(bench.now_ns + int(1e9 * ahead_s), asked_ns)
        bench.run(0.1)
    assert bench.status("state") == state
    assert ("1/191 (MAVROS?)" in bench.status("reason")) == bool(ahead_s)


@pytest.mark.parametrize("loop_hz", [50, 200])
def test_a_slow_loop_is_named_and_not_asked_for_what_it_refuses(bench, loop_hz):
    bench = bench(wire="serial")
    bench.autopilot.parameters = {"SCHED_LOOP_RATE": loop_hz}
    bench.run(6)
    assert "SCHED_LOOP_RATE to 250" in bench.status("reason") and bench.status("imu_hz") > 30
    assert len(bench.autopilot.said) <= 1


def test_a_replay_answers_timesync_only_from_its_poses_clock(bench):
    bench, ahead_ns = bench("PX4", is_replay=True), 3600 * 10**9
    bench.run(2)
    for _ in range(25):
        bench.link.tell(pose_of(bench.now_ns + ahead_ns), T_CAM_IMU, bench.now_ns)
        bench.run(0.04)
    answers = [message for message in bench.autopilot.of_type("TIMESYNC") if message.tc1]
    offset_ns = bench.now_ns + ahead_ns - bench.autopilot.uptime_ns
    assert {answer.tc1 - answer.ts1 for answer in answers} == {offset_ns}


def test_a_console_that_reads_the_port_is_named(bench, monkeypatch):
    bench, read = bench(wire="serial"), os.read
    bench.run(3)

    def after_the_console(descriptor, count):
        if descriptor != bench.wire.master:
            read(bench.wire.slave, count)
        return read(descriptor, count)

    monkeypatch.setattr(os, "read", after_the_console)
    bench.run(1)
    assert "serial console off" in bench.status("reason")


def test_a_port_that_a_console_has_made_its_own_is_named(bench):
    device = bench(wire="serial").wire.path
    shutil.chown(device, group="tty")  # as a getty does
    words = explained(PermissionError(errno.EACCES, ""), SerialAddress(str(device), 921600))
    assert "serial console off" in words and "dialout" not in words


def test_an_autopilot_that_wants_signed_messages_is_named(bench):
    bench = bench(wire="serial")
    bench.autopilot.sign()
    bench.run(4)
    assert "signing key" in bench.status("reason")
