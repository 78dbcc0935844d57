"""Injected planets against hand calculations."""

from dataclasses import replace

import numpy as np
import pytest

from exosnap.core.errors import InputError
from exosnap.simulate import Observation, Planet, inject

SIGMA = 2.0


def blank(angles, **more):
    y, x = np.mgrid[-12:13, -12:13]
    psf = np.exp(-(x**2 + y**2) / (2 * SIGMA**2))
    frames = np.zeros((len(angles), 81, 91))
    return Observation(frames, np.array(angles, dtype=float), psf, (45.3, 39.6), 4.5, **more)


def moments(frame):
    """The mean and the variance of (x, y)."""
    y, x = np.indices(frame.shape)
    mean = np.array([np.sum(frame * axis) for axis in (x, y)]) / frame.sum()
    return mean, np.array([np.sum(frame * axis**2) for axis in (x, y)]) / frame.sum() - mean**2


@pytest.mark.parametrize(
    ("pa_deg", "angle", "offset"),
    [
        (0, 0, (0, 20)),  # North is up
        (90, 0, (-20, 0)),  # East is left
        (0, 90, (20, 0)),  # a quarter turn counter-clockwise takes the right to the top
        (30, -30, (-10 * 3**0.5, 10)),
    ],
)
def test_place_and_sense_of_rotation(pa_deg, angle, offset):
    frame = inject(blank([angle]), [Planet(20, pa_deg, 1e-3)]).frames[0]
    assert moments(frame)[0] == pytest.approx(np.add(offset, (45.3, 39.6)), abs=1e-4)


def test_brightness_is_contrast_times_flux_times_psf():
    before = blank([0, 40], flux=np.array([1.0, 0.5]))
    after = inject(before, [Planet(20, 10, 1e-3)])
    assert after.frames.sum(axis=(1, 2)) / before.psf.sum() == pytest.approx([1e-3, 5e-4])
    assert after.planets == (Planet(20, 10, 1e-3),)
    assert not before.frames.any()


@pytest.mark.parametrize("angles", [(-10, 0, 10), (170, -180, -170), (350, 0, 10)])
def test_smear_is_the_arc_of_one_exposure_the_short_way_round(angles):
    observation = blank(angles, times=np.array([0.0, 50.0, 100.0]), exposure=40.0)
    frame = inject(observation, [Planet(25, 0, 1.0)]).frames[1]
    arc = 25 * np.radians(10 * 40 / 50)
    assert moments(frame)[1] - SIGMA**2 == pytest.approx([arc**2 / 12, 0], abs=0.02)


def test_planets_at_and_beyond_the_edge_do_not_wrap_round():
    frame = inject(blank([0]), [Planet(45.3, 90, 1.0), Planet(500, 0, 1.0)]).frames[0]
    assert np.unravel_index(frame.argmax(), frame.shape) == (40, 0)
    assert not frame[:, 20:].any()


def test_saturated_pixels_stay_saturated():
    clipped = inject(replace(blank([0]), saturation=0.5), [Planet(20, 0, 1.0)])
    assert clipped.frames.max() == 0.5
    assert inject(clipped, [Planet(20, 0, -1.0)]).frames[0, 60, 45] == 0.5


@pytest.mark.parametrize("numbers", [(-1, 0, 1e-4), (10, np.nan, 1e-4), (10, 0, np.inf)])
def test_impossible_planet(numbers):
    with pytest.raises(InputError, match="finite"):
        Planet(*numbers)
