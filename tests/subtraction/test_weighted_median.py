"""The weighted median against hand calculations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exosnap.subtraction.engines.medians import weighted_median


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


def test_weighted_median_interpolates_the_sorted_values_at_half_the_weight():
    rng = np.random.default_rng(0)
    values, weights = rng.standard_normal((70, 9)), rng.random((70, 9)) ** 4
    for found, own, weight in zip(
        weighted_median(values, weights), values.T, weights.T, strict=True
    ):
        order = np.argsort(own)
        ranks = np.cumsum(weight[order]) - weight[order] / 2
        assert found == pytest.approx(np.interp(weight.sum() / 2, ranks, own[order]))
