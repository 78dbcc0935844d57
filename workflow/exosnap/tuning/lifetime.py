"""The batch size that the lifetime of residual speckles suggests."""

import numpy as np

#: Residuals count as unrelated below this correlation.
FADED = 0.1


def residual_lifetime(residuals: np.ndarray) -> int:
    """The longest lag, in frames, up to which (frame, point) residuals stay correlated."""
    values = np.nan_to_num(residuals)
    values = values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-300)
    for lag in range(1, len(values)):
        if np.mean(np.abs(np.sum(values[lag:] * values[:-lag], axis=1))) < _floor(values):
            return lag - 1
    return len(values) - 1


def _floor(values: np.ndarray) -> float:
    """`FADED`, plus the correlation that unrelated frames show by chance."""
    half = len(values) // 2
    return FADED + float(np.mean(np.abs(np.sum(values[:half] * values[-half:], axis=1))))


def suggested_batch_size(lifetime: int) -> int:
    """A target, and those on both sides whose residuals it shares."""
    return 2 * lifetime + 1
