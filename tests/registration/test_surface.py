"""Reading images between their pixels, against SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from exosnap.core.inpainting import nearest_fill
from exosnap.registration.surface import Surface


@pytest.mark.parametrize("order", [3, 5])
def test_a_surface_is_scipys_spline(order):
    image = np.random.default_rng(0).normal(size=(150, 160))
    image[:4], image[70:76, 80:89] = np.nan, np.nan
    image[69:77, 79:90][np.isfinite(image[69:77, 79:90])] = 2  # so that no nearest pixels tie
    xs, ys = np.linspace(165.3, -3.1, 200), np.arange(-2.0, 152.0, 0.75)
    places = xs + 1j * ys[:, None]
    at = [places.imag, places.real]
    expected = ndimage.map_coordinates(nearest_fill(image), at, order=order, mode="nearest")
    expected[ndimage.map_coordinates(np.isnan(image) * 1.0, at, order=1, cval=1) > 0] = np.nan
    surface = Surface(image, order)
    for found in (surface.at(places), surface.on_grid(xs, ys)):
        assert np.array_equal(np.isnan(found), np.isnan(expected))
        np.testing.assert_allclose(found[20:-20, 20:-20], expected[20:-20, 20:-20], atol=1e-5)
        np.testing.assert_allclose(found, expected, atol=0.05)


def test_an_empty_image_has_an_empty_surface():
    assert np.isnan(Surface(np.full((9, 9), np.nan), 3).at(np.array([4 + 4j]))).all()
