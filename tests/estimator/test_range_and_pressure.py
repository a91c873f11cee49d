"""A range finder and a barometer give the scale where an IMU cannot, and mislead nobody."""

from functools import cache

import numpy as np
import pytest
from faults import Play, errors_of, shaken, smooth
from flying import FPS, facing, small_simulator

from edge_dso.odometry.aids import AidState, RangeFinder
from edge_dso.sources.simulator import (
    Box,
    Scene,
    SimulatedBarometer,
    SimulatedRangeFinder,
    look_at,
    take_off,
)

OPEN = Box((-900, -900, -900), (900, 0, 900))
SCENES = {
    "roofs": Scene(OPEN, [Box((7, -3, -2), (11, 0, 2))], texel_m=0.05),
    "ground": Scene(OPEN, [], texel_m=0.08),
    "hall": Scene(),
}
# The simulated IMU's x axis is the camera's z axis, which looks down in these flights.
ALONG_THE_VIEW = 1.0, 0.0, 0.0


def looking_down(x, height, seconds):
    return shaken(look_at((x, -height, 0), (x, 0, 0), down=(0, 0, -1)), seconds, 1)


def cruise(seconds):
    return looking_down(3 * seconds, 10, seconds)


def climb(seconds):
    return looking_down(0, 12 + 3 * seconds, seconds)


def creep(seconds):
    up = smooth(seconds, 1, 9)
    return shaken(facing((0, 1.7 - 1.2 * up, -2)), seconds, smooth(seconds, 1, 3))


def lap(seconds):
    return shaken(take_off(seconds), seconds, smooth(seconds, 1, 2))


FLIGHTS = {cruise: ("roofs", 7), climb: ("ground", 8), creep: ("hall", 8), lap: ("hall", 10)}


@cache
def play_of(path):
    scene, seconds = FLIGHTS[path]
    return Play.of(path, seconds, small_simulator(SCENES[scene]))


def fly(path, finder=None, barometer=None, **options):
    scene, seconds = FLIGHTS[path]
    aids = {"range": finder, "pressure": barometer}
    aids = {name: aid.readings(path, seconds, SCENES[scene]) for name, aid in aids.items() if aid}
    placed = finder and RangeFinder(finder.position, finder.direction)
    return play_of(path).fly(aids=aids, range_finder=placed, **options)


def test_a_steady_cruise_gets_metres_from_the_range_and_a_roof_moves_nothing():
    assert not fly(cruise).metric.any()
    result = fly(cruise, SimulatedRangeFinder(direction=ALONG_THE_VIEW))
    assert result.first_metric_s < 1.2 and result.scale_error(1.2) < 0.02
    assert np.ptp(result.positions[result.metric, 2]) < 0.4  # the roof is 3 m high
    assert result.aids["range"].state is AidState.USED


def test_a_steady_climb_gets_metres_from_the_pressure():
    assert not fly(climb).metric.any()
    result = fly(climb, barometer=SimulatedBarometer())
    assert result.first_metric_s < 5 and result.scale_error(6) < 0.08
    assert result.aids["pressure"].state is AidState.USED


@pytest.mark.parametrize("lasting_s", [0.3, 100])
def test_a_slammed_door_moves_nothing(lasting_s):
    def door(seconds, pascals):
        return pascals + 60 * (5 < seconds < 5 + lasting_s)

    result = fly(climb, barometer=SimulatedBarometer(fault=door))
    undisturbed = fly(climb, barometer=SimulatedBarometer())
    assert abs(result.positions[-1, 2] - undisturbed.positions[-1, 2]) < 1  # the door reads as 5 m
    assert result.metric[3 * FPS :].all()


@pytest.mark.parametrize("threads", [1, 2])
def test_a_creeping_take_off_is_true_to_scale_in_spite_of_the_downwash(threads):
    result = fly(creep, SimulatedRangeFinder(), SimulatedBarometer(), threads=threads)
    assert result.metric[FPS:].all() and result.scale_error(3) < 0.05
    assert result.aids["pressure"].used < 3


def test_the_finders_place_and_slant_are_allowed_for():
    slanted = SimulatedRangeFinder(position=(0.1, -0.2, 0.15), direction=(0.3, 0.2, 1.0))
    result = fly(creep, slanted)
    assert result.scale_error(3) < 0.05 and result.aids["range"].used > 50


def test_readings_that_come_late_are_used_and_those_that_stop_are_missed():
    late = fly(cruise, SimulatedRangeFinder(direction=ALONG_THE_VIEW), aids_late_s=0.2)
    assert late.first_metric_s < 1.5 and late.scale_error(1.5) < 0.02
    stopping = SimulatedRangeFinder(
        direction=ALONG_THE_VIEW, fault=lambda seconds, metres: metres if seconds < 1.5 else np.nan
    )
    result = fly(cruise, stopping)
    assert result.metric[-1] and result.aids["range"].state is AidState.STOPPED
    assert result.aids["pressure"].state is AidState.ABSENT


WRONG = {
    "feet": (lambda seconds, metres: 3.28 * metres, "feet"),
    "a dirty window": (lambda seconds, metres: 0.25, "clean its window"),
    "a slung load": (lambda seconds, metres: 0.9 if seconds > 4 else metres, "keep loads out"),
}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("fault", WRONG)
def test_a_wrong_range_is_found_left_out_and_named(fault, seed):
    spoil, words = WRONG[fault]
    result = fly(lap, SimulatedRangeFinder(fault=spoil, seed=seed))
    assert errors_of(result).danger_s <= 0.2
    assert result.scale_error(5) < 0.03
    assert result.aids["range"].state is AidState.WRONG and words in result.aids["range"].words


def test_a_barometer_in_the_wind_is_found_left_out_and_named():
    def gusts(seconds, pascals):
        return pascals + 300 * np.sin(7 * seconds)

    finder = SimulatedRangeFinder(direction=ALONG_THE_VIEW)
    result = fly(cruise, finder, SimulatedBarometer(fault=gusts))
    assert errors_of(result).danger_s <= 0.2 and result.scale_error(2) < 0.04
    assert result.aids["pressure"].state is AidState.WRONG
