"""Hot pixels and cosmic rays are flagged, and stars and planets are not."""

import numpy as np
import pytest
from astroscrappy import detect_cosmics

import natives
from exosnap.calibration.cosmic_rays import blank_cosmic_rays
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


def test_rays_are_found_in_boxes_as_in_the_whole_frame():
    rng = np.random.default_rng(1)
    image = rng.standard_normal((300, 310)).astype(np.float32)
    image[rng.random(image.shape) < 0.003] = np.nan
    for y, x in [(4, 100), (150, 285), *rng.integers(10, 270, (10, 2))]:
        image[y + np.arange(20) // 2, x + np.arange(20)] += 10 ** rng.uniform(1.3, 3)
    known = np.isfinite(image)
    whole = detect_cosmics(
        np.nan_to_num(image), ~known, invar=np.ones_like(image), sigclip=8, objlim=8, niter=2
    )[0]
    assert blank_cosmic_rays(image, 4.0) > 200
    assert np.count_nonzero(known & (np.isnan(image) != whole)) < 0.05 * whole.sum()
