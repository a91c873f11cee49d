"""What a drone does to its camera: hover, turns, changing light, things in view, and gaps."""

from dataclasses import replace

import numpy as np
import pytest
from flying import FPS, ease, facing, film, small_simulator, track

from edge_dso import Camera, Reason, State
from edge_dso.sources.simulator import NOMINAL_EXPOSURE_US, Scene, pinhole_camera


def test_hover_makes_no_keyframes_and_does_not_drift():
    result = track(*film(lambda t: facing((ease(t, 0, 1) + 0.005 * np.sin(3 * t), 0, 0)), 4))
    hover = slice(int(1.2 * FPS), None)
    assert result.tracked[hover].all()
    assert not any(pose.is_keyframe for pose in result.poses[hover])
    assert np.ptp(result.positions[hover], axis=0).max() * result.metres_a_unit(slice(None)) < 0.02


@pytest.mark.parametrize(
    ("turn", "scale_tolerance"), [(2 * np.pi, 0.05), (np.pi, 0.25)], ids=["full", "half"]
)
def test_a_turn_on_the_spot_keeps_position_and_scale(turn, scale_tolerance):
    def path(t):
        return facing((ease(t, 0, 1.5) - 1, -ease(t, 5.5, 7), 0), turn * ease(t, 1.5, 5.5))

    result = track(*film(path, 7))
    before, during, after = slice(0, 30), slice(30, 110), slice(110, None)
    scale = result.metres_a_unit(before)
    assert result.tracked[10:].all()
    assert result.poses[during.stop].resets == 0
    assert result.poses[-1].resets == (turn == np.pi)  # a scale that nothing vouches for
    assert np.ptp(result.positions[during], axis=0).max() * scale < 0.06
    assert result.metres_a_unit(after) == pytest.approx(scale, rel=scale_tolerance)
    assert (result.poses[-1].reason is Reason.ASSUMED_DEPTH) == (turn == np.pi)
    assumed = [pose for pose in result.poses[during] if pose.reason is Reason.ASSUMED_DEPTH]
    assert assumed
    assert max(pose.quality for pose in assumed) < 80 < result.poses[25].quality


def test_photometric_calibration_lowers_the_error():
    plain = pinhole_camera(320, 240)
    y, x = np.mgrid[-120:120, -160:160] / 200
    camera = Camera(plain.lens, np.linspace(0, 1, 256) ** 2.2, 1 / (1 + 0.8 * (x * x + y * y)) ** 2)
    filmed = film(
        simulator=small_simulator(camera=camera),
        exposure_us=lambda t: NOMINAL_EXPOSURE_US * 2 ** (np.sin(5 * t) - 1),
    )
    calibrated, bare = track(*filmed), track(*filmed, camera=Camera(plain.lens))
    assert calibrated.error_percent < 0.6 * bare.error_percent


def relit(frames, gain, exposure_us):
    return [
        replace(
            f,
            pixels=np.clip(f.pixels * gain(i), 0, 255).round().astype(np.uint8),
            exposure_us=exposure_us(i),
        )
        for i, f in enumerate(frames)
    ]


@pytest.mark.parametrize(
    ("gain", "exposure_us"),
    [
        (lambda i: 1 if i // 10 % 2 else 1 / 8, lambda i: None),
        (lambda i: 1.4 if i // 10 % 2 else 1, lambda i: 1400 if i // 10 % 2 else 1000),
        (lambda i: 1, lambda i: 1000 * 8 ** (i / 60)),
        (lambda i: 1 if i < 30 else 0.6, lambda i: 1000),
    ],
    ids=["unknown exposure steps", "saturation", "fading light", "sudden shadow"],
)
def test_changes_of_brightness(hall_frames, gain, exposure_us):
    flight, frames = hall_frames
    result = track(flight, relit(frames, gain, exposure_us))
    assert result.tracked[12:].all()
    assert result.poses[-1].resets == 0
    assert result.error_percent < 0.3


@pytest.mark.parametrize("masked", [False, True])
def test_a_landing_leg_in_view(hall_frames, masked):
    flight, frames = hall_frames
    leg = np.zeros((240, 320), bool)
    leg[50:, 20:81] = True
    blocked = [replace(f, pixels=np.where(leg, frames[40].pixels, f.pixels)) for f in frames[:40]]
    result = track(flight, blocked, replace(flight.camera, mask=~leg if masked else None))
    assert result.tracked[6:].all()
    assert result.error_percent < (0.2 if masked else 0.4)


def test_repeated_frames_and_uneven_steps(hall_frames):
    flight, frames = hall_frames
    uneven = [frame for i, frame in enumerate(frames) if i % 7 not in (2, 3, 5)]
    repeated = replace(uneven[15], time_ns=uneven[15].time_ns + 10**6)
    result = track(flight, [*uneven[:16], repeated, *uneven[16:]])
    assert result.tracked[4:].all()
    assert result.poses[16].position == result.poses[15].position
    assert result.error_percent < 0.2


def test_a_frame_stamped_just_after_the_last_upsets_nothing(hall_frames):
    flight, frames = hall_frames
    early = replace(frames[20], time_ns=frames[19].time_ns + 10**6)
    result = track(flight, [*frames[:20], early, *frames[21:30]])
    assert result.tracked[5:].all()
    assert max(np.linalg.norm(pose.angular_velocity) for pose in result.poses) < 2


def blacked_out(frames, start, end):
    return [
        replace(f, pixels=0 * f.pixels) if start <= i < end else f for i, f in enumerate(frames)
    ]


def test_coasts_through_a_blackout_and_resumes_in_the_same_map(hall_frames):
    flight, frames = hall_frames
    result = track(flight, blacked_out(frames, 25, 37))
    dark = result.poses[25:37]
    assert {(pose.state, pose.reason, pose.quality) for pose in dark} == {
        (State.COASTING, Reason.NO_TEXTURE, 0)
    }
    assert np.all(np.diff([pose.covariance[0] for pose in dark]) > 0)
    assert result.tracked[37:].all()
    assert result.poses[-1].resets == 0
    assert result.error_percent < 0.2


def test_resumes_in_the_same_map_after_a_gap(hall_frames):
    flight, frames = hall_frames
    result = track(flight, frames[:25] + frames[36:])
    assert result.tracked[5:].all()
    assert result.poses[-1].resets == 0
    assert result.error_percent < 0.2


def test_starts_again_from_the_last_pose_and_scale_in_a_new_scene(hall_frames):
    flight, frames = hall_frames
    elsewhere = film(simulator=small_simulator(Scene(seed=1)))[1]
    result = track(flight, frames[:30] + elsewhere[30:])
    assert not result.tracked[30]
    assert result.tracked[38:].all()
    assert [result.poses[i].resets for i in (29, -1)] == [0, 1]
    assert result.metres_a_unit(slice(38, None)) == pytest.approx(
        result.metres_a_unit(slice(30)), rel=0.15
    )
    assert result.error_percent < 2


def test_is_lost_after_a_long_blackout_and_stands_still(hall_frames):
    flight, frames = hall_frames
    result = track(flight, blacked_out(frames, 15, 60))
    assert result.poses[-1].state is State.LOST
    assert result.poses[-1].position == result.poses[-5].position
    assert not any(result.poses[-1].linear_velocity)
