"""Stacks and limits against hand calculations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from exosnap.contrast.criterion import Criterion
from exosnap.contrast.curve import completeness, contrast_curve
from exosnap.contrast.injection import Injection
from exosnap.contrast.noise import laplace_threshold
from exosnap.core.statistics import robust_rms, weighted_median
from exosnap.detection.samples import Samples, threshold
from exosnap.preprocessing.preparation import prepare
from exosnap.subtraction.batches import Batches, RunOptions, optimize
from exosnap.subtraction.combine import stack
from scenes import SETTINGS, make_scene


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 12), st.integers(0, 999))
def test_weighted_median_with_equal_weights_is_the_median(count, seed):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((count + 1, 5))
    values[1:][rng.random((count, 5)) < 0.3] = np.nan
    assert weighted_median(values, np.ones(1)) == pytest.approx(np.nanmedian(values, axis=0))


def test_weighted_median_follows_the_weight_and_not_the_outlier():
    values = np.array([[1.0, np.nan], [2.0, np.nan], [3.0, np.nan], [1e9, np.nan]])
    found = weighted_median(values, np.array([[1], [1], [3], [2]]))
    assert found[0] == 3
    assert np.isnan(found[1])


def test_robust_rms_barely_counts_a_source():
    values = np.random.default_rng(0).standard_normal(5000)
    assert robust_rms(values) == pytest.approx(1, abs=0.03)
    values[:100] = 1e4
    assert robust_rms(values) < 1.15


@pytest.mark.parametrize(("statistic", "expected"), [("mean", 1.2), ("median", 1.2)])
def test_stack_weights_come_from_the_backwards_images(statistic, expected):
    """Noise of 1 and 2 gives weights of 4/5 and 1/5, to forward images that read 1 and 2."""
    noise = np.random.default_rng(0).standard_normal((49, 49))
    labels = (np.zeros(2, dtype=int), np.arange(2))
    forward = Batches(*labels, np.array([np.ones((49, 49)), np.full((49, 49), 2.0)]))
    backwards = Batches(*labels, np.array([noise, 2 * noise]))
    chosen = SETTINGS["single"].model_copy(update={"stack": statistic})
    result = stack(prepare(make_scene().sequence()), chosen, forward, backwards)
    assert result.image == pytest.approx(np.full((49, 49), expected))


@pytest.mark.parametrize("method", ["multi", "whole"])
def test_parts_add_up_to_all_the_batches(method):
    grid = prepare(make_scene(count=9).sequence())
    parts = [optimize(grid, SETTINGS[method], options=RunOptions(part=(k, 5)))[0] for k in range(5)]
    together = optimize(grid, SETTINGS[method])[0]
    np.testing.assert_array_equal(Batches.join(parts[::-1]).images, together.images)


@pytest.mark.parametrize(("samples", "t"), [(6, 3.747), (12, 2.764), (18, 2.583)])
def test_threshold_matches_the_table_of_students_t(samples, t):
    """The one-sided 1% points for 4, 10 and 16 degrees of freedom: 1, 2 and 3 FWHM."""
    assert threshold(samples, 0.01) == pytest.approx(t * np.sqrt(samples / (samples - 1)), rel=3e-4)


def test_five_sigma_threshold_for_four_degrees_of_freedom():
    """That tail has a closed form, which must come to the Gaussian's 2.867e-7."""
    t = threshold(6) / np.sqrt(6 / 5)
    x = t / np.sqrt(4 + t * t)
    assert 0.5 - 0.75 * x + 0.25 * x**3 == pytest.approx(2.8665e-7, rel=1e-3)
    assert threshold(10**6) == pytest.approx(5, abs=1e-3)


@pytest.mark.parametrize("samples", [6, 12, 18])
def test_false_alarms_come_at_the_stated_rate(samples):
    values = np.random.default_rng(samples).standard_normal((samples, 200_000))
    snr = (values[0] - values[1:].mean(axis=0)) / values[1:].std(axis=0, ddof=1)
    assert np.mean(snr > threshold(samples, 0.005)) == pytest.approx(0.005, rel=0.1)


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
