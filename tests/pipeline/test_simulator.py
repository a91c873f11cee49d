from dataclasses import replace

import numpy as np
import pytest

from edge_dso.camera import Camera, Lens
from edge_dso.sources.simulator import (
    NOMINAL_EXPOSURE_US,
    Box,
    Scene,
    SimulatedFlight,
    Simulator,
    circuit,
    look_at,
    pinhole_camera,
)

SMALL = pinhole_camera(161, 122)


def test_frames_repeat_and_carry_their_time_and_exposure():
    flights = [
        SimulatedFlight(Simulator(SMALL, noise=2), frames=3, fps=20, exposure_us=lambda t: 900 + t)
        for _ in range(2)
    ]
    first, second = (list(iter(flight.read, None)) for flight in flights)
    assert [frame.time_ns for frame in first] == [0, 50_000_000, 100_000_000]
    assert (first[2].exposure_us, first[2].pixels.shape) == (900.1, (122, 161))
    assert all(np.array_equal(a.pixels, b.pixels) for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize(
    ("model", "distortion"),
    [("pinhole", ()), ("radtan", (-0.25, 0.06, 0.001, 0.002)), ("equidistant", (0.02, 0, 0, 0))],
)
def test_a_wall_looks_the_same_from_two_poses_exactly_where_the_lens_puts_it(model, distortion):
    lens = Lens(model, 240, 180, 200, 205, 117, 92, distortion)
    simulator = Simulator(Camera(lens), Scene(Box((-50, -50, -50), (50, 50, 4)), []))
    poses = look_at((0, 0, 0), (0, 0, 4)), look_at((0.5, -0.2, 0.1), (0.2, 0.1, 4))
    wall = np.random.default_rng(0).uniform((-1.2, -0.9, 4), (1.2, 0.9, 4), (4000, 3))
    images = [simulator.radiance(pose) for pose in poses]
    pixels = [lens.project((wall - pose[:3, 3]) @ pose[:3, :3]) for pose in poses]

    def mismatch(shift):
        return np.std(bilinear(images[0], pixels[0]) - bilinear(images[1], pixels[1] + shift))

    assert mismatch((0, 0)) < 0.06 * images[0].std()
    assert mismatch((0, 0)) < min(map(mismatch, [(0.05, 0), (-0.05, 0), (0, 0.05), (0, -0.05)]))


def bilinear(image, pixels):
    (x, y), (right, down) = pixels.T.astype(int), pixels.T % 1
    top, bottom = (image[row, x] * (1 - right) + image[row, x + 1] * right for row in (y, y + 1))
    return top * (1 - down) + bottom * down


def test_a_frame_does_not_alias():
    """Only then does interpolating it foretell the frame that lies half a pixel aside."""

    def misprediction(image, aside):
        halfway = (9 * (image[:, 1:-2] + image[:, 2:-1]) - image[:, :-3] - image[:, 3:]) / 16
        return np.std(halfway - aside[:, 1:-2]) / image.std()

    lenses = SMALL.lens, replace(SMALL.lens, cx=SMALL.lens.cx - 0.5), SMALL.lens.resized(644, 488)
    image, aside, fine = (Simulator(Camera(lens)).radiance(circuit(1)) for lens in lenses)
    assert misprediction(image, aside) < 0.4 * misprediction(fine[::4, ::4], fine[::4, 2::4])


def test_exposure_vignette_response_and_noise_are_applied():
    vignette = np.linspace(0.4, 1, 161) * np.ones((122, 1))
    camera = Camera(SMALL.lens, np.linspace(0, 1, 256) ** 2.2, vignette)
    radiance = Simulator(SMALL).radiance(circuit(0))
    pixels = Simulator(camera).render(circuit(0), NOMINAL_EXPOSURE_US / 2)
    assert np.abs(pixels - 255 * (radiance * vignette / 2) ** (1 / 2.2)).max() < 0.6
    noisy = Simulator(SMALL, bits=16, noise=2).render(circuit(0))
    assert np.std(noisy / 257 - 255 * radiance) == pytest.approx(2, rel=0.05)
