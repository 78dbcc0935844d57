"""The filter and the injection of light, against NumPy and SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from exosnap.preprocessing.kernels import add_light
from exosnap.preprocessing.resampling import filtered_spline


@pytest.mark.parametrize(("count", "new", "passed"), [(1, 30, 1), (35, 20, 10), (4, 45, 15)])
def test_the_spline_passes_through_the_filtered_images(count, new, passed):
    rng, old = np.random.default_rng(0), 30
    images, gain = rng.normal(size=(count, 25, 25)), rng.random((passed, passed))
    out = np.zeros((new, new, count), dtype=np.float32)
    filtered_spline(images, gain, old, out, workers=2)

    cycles = np.arange(1 - passed, passed)
    spectrum = np.fft.fft2(images, (old, old))[:, cycles][..., cycles]
    waves = np.exp(2j * np.pi * np.outer(np.arange(new), cycles) / new) / old
    truth = waves @ (spectrum * gain[abs(cycles)][:, abs(cycles)]) @ waves.T
    places = np.indices((new, new))
    for plane, image in zip(out.transpose(2, 0, 1), truth.real, strict=True):
        values = ndimage.map_coordinates(plane, places, mode="grid-wrap", prefilter=False)
        np.testing.assert_allclose(values, image, atol=1e-5)


@pytest.mark.parametrize("place", [0j, 3.3 - 1.6j, -13.5 + 12j, 14.2 - 14.9j, 60 + 0j, -60j])
def test_light_is_the_shifted_spline_where_there_are_data(place):
    rng, star, origin = np.random.default_rng(1), 15 + 14j, 10 + 9j
    psf = np.pad(rng.random((9, 11)), 5).astype(np.float32)
    frames, use = np.ones((1, 30, 32), dtype=np.float32), rng.random((30, 32)) < 0.8
    add_light(frames, use, star, psf, origin, np.array([place]), np.zeros(1), np.array([2.0]), 1.0)

    corner = star + place - origin
    places = np.indices(use.shape) - np.array([corner.imag, corner.real])[:, None, None]
    truth = 1 + 2 * use * ndimage.map_coordinates(psf, places, prefilter=False)
    np.testing.assert_allclose(frames[0], truth, atol=1e-5)
