"""Contrast curves against hand calculations."""

import numpy as np
import pytest
from scipy import ndimage

from exosnap.contrast.criterion import Criterion
from exosnap.contrast.curve import Curve
from exosnap.contrast.injection import Injection
from exosnap.contrast.noise import Residual, laplace_threshold
from exosnap.detection.local_noise import Noise
from exosnap.detection.samples import Samples, threshold


@pytest.mark.parametrize("samples", [8, 30])
def test_bootstrap_threshold_holds_for_exponential_tails(samples):
    values = np.random.default_rng(samples).laplace(size=(samples, 400_000))
    snr = (values[0] - values[1:].mean(axis=0)) / values[1:].std(axis=0, ddof=1)
    assert np.mean(snr > laplace_threshold(samples, 1e-3)) == pytest.approx(1e-3, rel=0.25)
    assert np.mean(snr > threshold(samples, 1e-3)) > 2e-3


def made(image, kept=1.0, mirrored=False, level=1.0):
    injections = [Injection(radius, 0, 1, kept, 5) for radius in range(4, len(image) // 2)]
    noise = Noise(level + 0 * image, 30 + 0 * image)
    return Curve(Residual(Samples(image, 4.0, mirrored), noise), injections, np.zeros(1))


def curve(*args, **keywords):
    return made(*args, **keywords).limits()


def test_limit_is_students_threshold_times_the_local_noise():
    """With 30 degrees of freedom, t exceeds 3.385 once in a thousand, as the tables say."""
    image = np.random.default_rng(0).standard_normal((41, 41))
    limit = made(image, level=2.0).limits(Criterion(false_positive_probability=1e-3))[3]
    assert limit.contrast_chosen == pytest.approx(2 * 3.385, rel=1e-3)
    assert (limit.noise, limit.dof) == pytest.approx((2, 30))
    assert limit.contrast == pytest.approx(2 * limit.threshold)


def test_limit_is_divided_by_the_throughput_and_withheld_without_any():
    image = np.random.default_rng(0).standard_normal((41, 41))
    assert curve(image, 0.5)[3].contrast == pytest.approx(2 * curve(image)[3].contrast)
    assert np.isnan(curve(image, 0.01)[3].contrast)
    assert "did not come back" in curve(image, 0.01)[3].note


@pytest.mark.parametrize("kind", ["gaussian", "laplace"])
def test_chosen_limit_and_completeness_against_planets_drawn_in_uneven_noise(kind):
    rng = np.random.default_rng(0)
    criterion = Criterion(false_positive_probability=1e-3, completeness=0.9, noise=kind)
    uneven = made(rng.standard_normal((81, 81)), level=np.where(np.arange(81) < 40, 1.0, 3.0))
    contrast = uneven.limits(criterion)[-1].contrast_chosen
    level = rng.choice([1.0, 3.0], 40_000)
    draw = rng.normal(size=40_000) if kind == "gaussian" else rng.laplace(0, 0.5**0.5, 40_000)
    needed = 3.385 if kind == "gaussian" else laplace_threshold(32, 1e-3)
    assert np.mean(contrast / level + draw > needed) == pytest.approx(0.9, abs=0.01)
    shares = uneven.completeness(np.array([0, contrast]), criterion)[-1]
    assert shares == pytest.approx([0, 0.9], abs=2e-3)


def test_heavy_tails_get_a_warning_and_gaussian_noise_none():
    rng = np.random.default_rng(2)
    smooth = ndimage.gaussian_filter(rng.standard_normal((121, 121)), 1.2)
    assert not any("not Gaussian" in limit.note for limit in curve(smooth))
    assert all("not Gaussian" in limit.note for limit in curve(smooth**3)[10:])


def test_contrast_curve_of_known_noise():
    rng, curves = np.random.default_rng(1), []
    for _ in range(150):
        image = ndimage.gaussian_filter(rng.standard_normal((41, 41)), 1.0) * 2 * np.sqrt(np.pi)
        curves.append(curve(image))
    first = curves[0]
    assert [(limit.separation_px, limit.n_samples) for limit in first[:5:2]] == [
        (4, 6),
        (8, 12),
        (12, 18),
    ]
    assert first[2].contrast_classical == pytest.approx(threshold(12) * first[2].noise_classical)
    assert curve(image, mirrored=True)[2].threshold_classical == threshold(6)
    variance = np.mean([[limit.noise_classical**2 for limit in each] for each in curves], axis=0)
    assert variance == pytest.approx(1, abs=0.1)


def test_no_limit_without_data_and_a_reason():
    image = np.random.default_rng(0).standard_normal((41, 41))
    image[14:27, 14:27] = image[:, 34:] = np.nan
    limits = curve(image)
    assert np.isnan(limits[0].contrast)
    assert "too few pixels" in limits[0].note
    assert limits[4].note == ""
    assert limits[-1].n_samples < 0.85 * 2 * np.pi * limits[-1].separation_px / 4
    assert "of the annulus" in limits[-1].note
