"""Hot pixels and cosmic rays are flagged, and stars and planets are not."""

import numpy as np
import pytest

import natives
from exosnap.calibration.detector import blank_cosmic_rays
from exosnap.preprocessing.hot_pixels import find_hot_pixels
from scenes import airy


@pytest.mark.parametrize("scale", [2.0, 2.5, 4.0])
@pytest.mark.parametrize("offset", [0.0, 0.3, 0.5])
def test_a_star_is_never_taken_for_a_hot_pixel(scale, offset):
    y, x = np.mgrid[-20:21, -20:21]
    frame = 1e5 * airy(x - offset, y - offset, scale) + np.random.default_rng(0).normal(
        size=x.shape
    )
    frame[3, 4] += 5e3
    assert find_hot_pixels(frame[None], scale).T.tolist() == [[0, 3, 4]]


@pytest.mark.parametrize("scale", [3.0, 4.5, 8.0])
def test_cosmic_rays_go_and_planets_stay(scale):
    rng, at = np.random.default_rng(0), natives.pixels((200, 120))
    image = rng.standard_normal(at.shape)
    for k, height in enumerate((10, 1e2, 1e3, 1e5)):
        image += height * airy(at.real - 30.3, at.imag - 25 - 50 * k, scale)
    track = (np.arange(30, 42), np.arange(90, 102))
    image[track] += 300
    blank_cosmic_rays(image, scale)
    assert np.isnan(image[track]).all()
    assert np.isfinite(image[:, :80]).all()
