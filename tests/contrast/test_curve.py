"""Contrast curves against hand calculations."""

import numpy as np
import pytest
from scipy import ndimage

from exosnap.contrast.criterion import Criterion
from exosnap.contrast.curve import completeness, contrast_curve
from exosnap.contrast.injection import Injection
from exosnap.contrast.noise import laplace_threshold
from exosnap.detection.samples import Samples, threshold


@pytest.mark.parametrize("samples", [8, 30])
def test_bootstrap_threshold_holds_for_exponential_tails(samples):
    values = np.random.default_rng(samples).laplace(size=(samples, 400_000))
    snr = (values[0] - values[1:].mean(axis=0)) / values[1:].std(axis=0, ddof=1)
    assert np.mean(snr > laplace_threshold(samples, 1e-3)) == pytest.approx(1e-3, rel=0.25)
    assert np.mean(snr > threshold(samples, 1e-3)) > 2e-3


def curve(image, kept=1.0, mirrored=False, criterion=None):
    injections = [Injection(radius, 0, 1, kept, 5) for radius in range(4, len(image) // 2)]
    return contrast_curve(Samples(image, 4.0, mirrored), injections, (), criterion or Criterion())


def test_limit_is_divided_by_the_throughput_and_withheld_without_any():
    image = np.random.default_rng(0).standard_normal((41, 41))
    assert curve(image, 0.5)[3].contrast == pytest.approx(2 * curve(image)[3].contrast)
    assert np.isnan(curve(image, 0.01)[3].contrast)
    assert "did not come back" in curve(image, 0.01)[3].note


def test_chosen_limit_and_completeness_against_drawn_planets():
    """The curve's noise stands for the true one, so planets are drawn with just that."""
    rng, criterion = (
        np.random.default_rng(0),
        Criterion(false_positive_probability=1e-3, completeness=0.9),
    )
    limit = curve(rng.standard_normal((81, 81)), criterion=criterion)[-1]
    values = limit.noise * rng.standard_normal((limit.n_samples, 20_000))
    excess = limit.contrast_chosen + values[0] - values[1:].mean(axis=0)
    found = excess / values[1:].std(axis=0, ddof=1) > threshold(limit.n_samples, 1e-3)
    assert found.mean() == pytest.approx(0.9, abs=0.02)
    shares = completeness([limit], np.array([0, limit.contrast_chosen]), criterion)[0]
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
    assert first[2].contrast == pytest.approx(threshold(12) * first[2].noise)
    assert curve(image, mirrored=True)[2].threshold == threshold(6)
    variance = np.mean([[limit.noise**2 for limit in each] for each in curves], axis=0)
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
