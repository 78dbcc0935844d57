"""The outer field, where the sky background and not the speckles sets the noise.

Speckles call for a strong high-pass filter and a median. In white noise, both throw signal away.
"""

from collections.abc import Callable

import numpy as np

from exosnap.core.statistics import CLIP, robust_rms, weighted_mean
from exosnap.model.parameters import Parameters
from exosnap.subtraction.engines.medians import STATISTICS, weighted_median

#: The high and low pass: a convolution with the PSF, which takes out only the widest structure.
MATCHED_FILTER = (0.3, 1.0)


def in_background(settings: Parameters, separation: float | np.ndarray) -> np.ndarray:
    """Whether separations, in lambda/D, lie beyond the settings' `background_radius`."""
    return np.greater(separation, settings.background_radius or np.inf)


def statistic(settings: Parameters, background: bool) -> Callable[..., np.ndarray]:
    """What stacks weighted values along their first axis."""
    return clipped_mean if background else STATISTICS[settings.stack]


def clipped_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A weighted mean in which an outlier counts as if it lay `CLIP` sigma from the median."""
    median, roots = (
        weighted_median(values, weights),
        np.sqrt(np.where(weights > 0, weights, np.nan)),
    )
    deviations = (values - median) * roots
    limit = CLIP * robust_rms(deviations, axis=0)
    return median + weighted_mean(np.clip(deviations, -limit, limit) / roots, weights)
