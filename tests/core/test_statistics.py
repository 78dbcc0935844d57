"""Robust statistics against hand calculations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exosnap.core.statistics import robust_rms, weighted_median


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
