"""The compiled loops, against NumPy and SciPy."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.interpolate import LSQUnivariateSpline

from exosnap.core.boxes import box_maximum, box_minimum
from exosnap.preprocessing.blurring import box_mean, gaussian_blur
from exosnap.preprocessing.hot_pixels import find_hot_pixels
from exosnap.preprocessing.pixel_kernels import median_sizes, positive_laplacian
from exosnap.preprocessing.pixel_noise import detail
from exosnap.preprocessing.profile import remove_profile


@pytest.fixture
def images():
    return np.random.default_rng(0).normal(size=(3, 21, 34)).astype(np.float32)


@pytest.mark.parametrize("width", [1, 3, 7, 51])
def test_boxes_are_scipys(images, width):
    size = (1, width, width)
    assert np.array_equal(box_maximum(images, width), ndimage.maximum_filter(images, size))
    assert np.array_equal(
        box_minimum(images > -2, width), ndimage.minimum_filter(images > -2, size)
    )
    assert np.allclose(box_mean(images, width), ndimage.uniform_filter(images, size), atol=1e-6)


@pytest.mark.parametrize("sigma", [0.1, 1.5, 20])
def test_the_gaussian_blur_is_scipys(images, sigma):
    expected = ndimage.gaussian_filter(images, (0, sigma, sigma))
    assert np.allclose(gaussian_blur(images, sigma), expected, atol=1e-6)


def test_detail_is_a_repeated_difference(images):
    assert np.allclose(detail(images, 4), np.diff(np.diff(images, 4, 1), 4, 2) / 70, atol=1e-5)
    every_second = np.diff(np.diff(images[:, ::2, ::2], 2, 1), 2, 2) / 6
    assert np.allclose(detail(images, 2, step=2)[:, ::2, ::2], every_second, atol=1e-5)
    assert not detail(np.full((1, 9, 9), 0.1), 4).any()


def test_median_sizes_skip_what_is_missing(images):
    rows, pixels = images.reshape(3, -1), np.arange(0, 202, 2)
    rows[1, :20], rows[2] = np.nan, np.nan
    expected = np.nanmedian(np.abs(rows[:2, pixels]), axis=1)
    assert np.array_equal(median_sizes(rows, pixels, False), [*expected, np.nan], equal_nan=True)
    assert median_sizes(rows, pixels, True)[0] == np.nanmedian(np.abs(rows[1] - rows[0])[pixels])


@pytest.mark.parametrize("count", [1, 2, 9, 100])
def test_median_sizes_take_the_upper_of_two_and_allow_ties(images, count):
    rows = np.concatenate([images, images.round(), 1e-30 * images]).reshape(9, -1)
    expected = np.sort(np.abs(rows[:, :count]))[:, count // 2]
    assert np.array_equal(median_sizes(rows, np.arange(count), False), expected)


def test_the_positive_laplacian_is_that_of_the_doubled_image(images):
    doubled = np.kron(images[0], np.ones((2, 2)))
    expected = np.maximum(-ndimage.laplace(doubled), 0).reshape(21, 2, 34, 2).mean(axis=(1, 3))
    assert np.allclose(positive_laplacian(images[0])[1:-1, 1:-1], expected[1:-1, 1:-1], atol=1e-5)
    images[0, 5, 5], images[0, 5, 6] = 100, np.nan
    assert positive_laplacian(images[0])[5, 5] > 190


def test_a_pixel_that_touches_a_hole_is_not_called_hot(images):
    images[:, 10, 10] = 100
    images[1, 11, 11] = images[2, 12, 12] = np.nan
    assert find_hot_pixels(images, 4.0).T.tolist() == [[0, 10, 10], [2, 10, 10]]


@pytest.mark.parametrize("dtype", [np.float32, float])
def test_the_profile_is_the_least_squares_spline(images, dtype):
    radius = np.hypot(*(np.indices(images.shape[1:]) - [[[9.31]], [[15.87]]]))
    use, left = radius < 15, images.astype(dtype)
    remove_profile(left, radius, use, lambda_over_d=6.0)
    order = np.argsort(radius[use])
    radii, values = radius[use][order], images[1][use][order]
    spline = LSQUnivariateSpline(radii, values, np.arange(radii[0] + 3, radii[-1], 3))
    assert np.allclose(left[1][use][order], values - spline(radii), atol=1e-4)
    assert np.array_equal(left[:, ~use], images[:, ~use])
