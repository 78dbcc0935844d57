"""Small-sample thresholds against Student's t, and against counted false alarms."""

import numpy as np
import pytest

from exosnap.detection.samples import threshold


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
