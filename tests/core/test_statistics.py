"""Robust statistics against hand calculations."""

import numpy as np
import pytest

from exosnap.core.statistics import robust_rms


def test_robust_rms_barely_counts_a_source():
    values = np.random.default_rng(0).standard_normal(5000)
    assert robust_rms(values) == pytest.approx(1, abs=0.03)
    values[:100] = 1e4
    assert robust_rms(values) < 1.15
