"""The compiled parts of `whole`, against the same sums in NumPy's complex arithmetic."""

import numpy as np
import pytest
from scipy import ndimage

from exosnap.subtraction.engines.annuli import derotation, spatial
from exosnap.subtraction.engines.annuli.fourier import Fourier
from exosnap.subtraction.engines.annuli.robust import without_outliers
from exosnap.subtraction.engines.annuli.temporal import whitening, without_sky


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def draw(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def rows(modes, dtype=np.float32):
    """Complex (mode, frame) values, as the kernels take them."""
    return np.stack([modes.real, modes.imag], axis=1).reshape(-1, modes.shape[1]).astype(dtype)


@pytest.mark.parametrize(("count", "samples"), [(7, 20), (30, 81)])
def test_fourier_series(rng, count, samples):
    values, fourier = rng.standard_normal((samples, 4)), Fourier(count, samples)
    modes = np.fft.rfft(values, axis=0, norm="forward")[:count]
    found = fourier.to_modes(values.astype(np.float32))
    assert found == pytest.approx(rows(modes), abs=1e-6)
    smooth = np.fft.irfft(modes, samples, axis=0, norm="forward")
    assert pytest.approx(smooth, abs=1e-5) == fourier.to_samples(found).T


@pytest.mark.parametrize("size", [4, 16, 68])
def test_whitening_inverts_the_cholesky_factor(rng, size):
    data = rng.standard_normal((size // 2, size)) + 1e3  # few samples, and a static pattern
    moments = data.T @ data
    expected = np.linalg.inv(np.linalg.cholesky(moments + 0.01 * np.eye(size)))
    assert whitening(moments, 0.01) == pytest.approx(expected, abs=1e-4)  # of about 10


def test_whitening_survives_moments_that_rounding_left_indefinite():
    moments = 1e12 * np.ones((8, 8)) - 1e-2 * np.eye(8)
    root = whitening(moments, 1e-12).astype(float)
    assert np.isfinite(root).all()
    assert np.linalg.eigvalsh(root.T @ root).max() > 1e-3


def test_no_multiple_of_the_sky_is_left(rng):
    modes, sky, weights = draw(rng, 5, 16), draw(rng, 5, 16), rng.uniform(1, 3, 16)
    fit = (weights * sky.conj() * modes).sum(1) / (weights * np.abs(sky) ** 2).sum(1)
    bright = modes + 100 * draw(rng, 5, 1) * sky
    left = without_sky(rows(bright, float), rows(sky), rows(sky * weights))
    assert left == pytest.approx(rows(modes - fit[:, None] * sky), abs=1e-4)


@pytest.mark.parametrize("mirror", [False, True])
def test_matched_filter_between_annuli(rng, mirror):
    count, near, width = 12, 5, 0.9
    white, sky, residual = (
        draw(rng, count, near, 16),
        draw(rng, count, 16),
        draw(rng, count, 16) / 9,
    )
    model, strength = rng.standard_normal((2, near, count)), (np.abs(sky) ** 2).sum(1)
    left = white - (white @ sky.conj()[..., None] / strength[:, None, None]) * sky[:, None]
    steps = np.arange(count)[:, None] - np.arange(1, count)
    taps = np.exp(-0.5 * (steps / (1.3 * width if mirror else width)) ** 2)
    same, other = (t / t.sum(1, keepdims=True) for t in (taps * (steps % 2 == k) for k in (0, 1)))
    mean, leverage = same if mirror else (same + other) / 2, (np.abs(residual) ** 2).sum(1)
    covariance = np.tensordot(mean, (left @ left.conj().swapaxes(1, 2)).real[1:], 1)
    greatest = np.einsum("mkk->m", covariance).max() / near
    covariance += spatial.RIDGE * greatest * np.eye(near)
    weight = (1 - (leverage if mirror else mean @ leverage[1:])) ** spatial.LEVERAGE
    gains = np.linalg.solve(covariance, model.T).T * weight
    tilt = (gains * model[1] * strength).sum(axis=(1, 2))
    tilt[1] += 2 * (weight * strength * model[1] ** 2).sum() / greatest
    expected = gains[0] - tilt[0] / tilt[1] * gains[1]

    parts = np.concatenate([white.real, white.imag], axis=2, dtype=np.float32)
    own = spatial.smoothed(spatial.covariances(parts, rows(sky), rows(residual)), width, mirror)
    found = spatial.matched_filter(own, model, strength, 2.0)
    assert found == pytest.approx(expected / np.abs(expected).max(), abs=1e-5)


def test_an_outlier_is_mended_and_a_planet_is_not(rng):
    fourier, frames = Fourier(20, 60), 32
    sky = np.exp(-1j * np.outer(np.arange(20), np.linspace(0, 1, frames)))
    quiet, root = rows(draw(rng, 20, frames) + 300 * sky), np.eye(frames, dtype=np.float32)
    spike = np.zeros((60, frames), np.float32)
    spike[17, 5] = 3000
    hit = quiet + fourier.to_modes(spike)
    assert np.array_equal(without_outliers(quiet, rows(sky), root, fourier, frames)[0], quiet)
    mended = without_outliers(hit, rows(sky), root, fourier, frames)[0]
    assert np.abs(fourier.to_samples(mended - quiet)[5, 17]) < 0.03 * 3000


def test_stack_weighs_each_frame_where_it_saw_that_place(rng):
    frames, samples = 6, 24
    noise = rng.standard_normal((frames, samples)).astype(np.float32)
    variance = derotation.local_variance(noise)
    assert variance == pytest.approx(
        ndimage.gaussian_filter1d((noise**2).mean(axis=0), 1.2, mode="wrap"), rel=1e-4
    )
    holes, shifts = rng.random((frames, samples)) < 0.1, np.array([0, 1, 3, 7, 20, 23])
    response = np.zeros((8, frames))
    response[0], response[4], response[5] = 1, 0.1, 0.2  # a PSF with a second harmonic
    own = variance**derotation.UNEVEN
    own = ~holes / np.maximum(own / own.mean(), 0.3)
    weights = np.array([np.roll(row, -shift) for row, shift in zip(own, shifts, strict=True)])
    assert derotation.local_weights(variance, holes, shifts, response[0]) == pytest.approx(weights)
    shape = 1 + ((0.1 + 0.2j) * np.exp(4j * np.pi * np.arange(samples) / samples)).real
    expected = (weights * noise).sum(axis=0) / (weights.sum(axis=0) * shape)
    assert derotation.stacked(noise, weights, response)[0] == pytest.approx(expected)
