"""Stacking weighted values along their first axis. NaN is skipped."""

import numpy as np

from exosnap.core.statistics import weighted_mean
from exosnap.preprocessing.kernels import compiled

#: So many values are stacked at a time.
BLOCK = 2**19


def weighted_median(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted median, interpolated so that it varies smoothly."""
    rows = [np.moveaxis(np.broadcast_to(each, values.shape), 0, -1) for each in (values, weights)]
    flat = (np.array(each, dtype=float, order="C").reshape(-1, len(values)) for each in rows)
    return _medians(*flat).reshape(values.shape[1:])


STATISTICS = {"median": weighted_median, "mean": weighted_mean}


@compiled
def _medians(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of each row. A value's rank is the weight below it, and half of its own.

    No sorting is needed: only a value between the nearest two so far has its rank summed.
    """
    count, size = values.shape
    found = np.full(count, np.nan)
    for m in range(count):
        half = 0.0
        for j in range(size):
            known = abs(values[m, j]) < np.inf and weights[m, j] > 0
            values[m, j], weights[m, j] = (values[m, j], weights[m, j]) if known else (np.inf, 0.0)
            half += weights[m, j] / 2
        low, high, low_rank, high_rank = -np.inf, np.inf, 0.0, 0.0
        for i in range(size):
            value = values[m, i]
            if (low < value) & (value < high):
                rank = 0.0
                for j in range(size):
                    below = (0.5 if values[m, j] < value else 0.0) + (
                        0.5 if values[m, j] <= value else 0.0
                    )
                    rank += below * weights[m, j]
                if rank < half:
                    low, low_rank = value, rank
                else:
                    high, high_rank = value, rank
        if low > -np.inf and high < np.inf:
            found[m] = low + (half - low_rank) / (high_rank - low_rank) * (high - low)
        elif half > 0:
            found[m] = low if low > -np.inf else high
    return found
