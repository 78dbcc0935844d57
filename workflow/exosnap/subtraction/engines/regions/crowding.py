"""The flux that planets lose close to the star, beyond what the forward model predicts.

The forward model takes the coefficients as given. But in a small ring, a planet's own light in the
reference frames has a say in them, and steers them towards subtracting it. That loss is measured
by injection.
"""

from collections.abc import Callable

import numpy as np

from exosnap.core.statistics import robust_rms, weighted_mean
from exosnap.subtraction.engines.regions.reducer import Injection, RingReducer

SNR = 5.0  # of the injected planets, in the stack
FEWEST, MOST = 4, 12  # batches that get a planet in each ring; between them, a quarter of all
LEAST = 0.2  # throughput that is corrected in full
_SMOOTHING = 0.25  # width of the Gaussian weights, in the logarithm of the radius
_GOLDEN = (3 - np.sqrt(5)) / 2


def ring_throughput(
    reducer_at: Callable[[np.ndarray], RingReducer],
    points: np.ndarray,
    noise: np.ndarray,
    batches: list[np.ndarray],
    weights: np.ndarray,
    alpha: float,
) -> float:
    """The mean share of a planet that comes back, backwards, at some of a ring's points.

    `noise` is the backwards image at those points. Batches are picked in proportion to their
    weights in the stack, and each for another place.
    """
    contrast = SNR * float(robust_rms(noise)) if len(noise) else 0.0
    if not contrast > 0:
        return np.nan
    count = int(np.clip(len(batches) // 4, FEWEST, MOST))
    steps = np.arange(count) + 0.5
    chosen = np.searchsorted(np.cumsum(weights), steps / count * weights.sum())
    around = points[np.argsort(np.angle(points), kind="stable")]
    reducer = reducer_at(around[(steps * _GOLDEN % 1 * len(around)).astype(int)])
    rises = [
        reducer.images(batches[k], np.array([alpha]), True, Injection(point, contrast)).item()
        - reducer.images(batches[k], np.array([alpha]), True)[point].item()
        for point, k in enumerate(chosen.tolist())
    ]
    return float(weighted_mean(np.array(rises), np.ones(1))) / contrast


def smoothed(radii: np.ndarray, throughputs: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The throughput at each `radius`, from that of some rings. NaN marks a ring that has none."""
    gaps = np.subtract.outer(np.log(radii), np.log(radii)) / _SMOOTHING
    profile = weighted_mean(throughputs[:, None], np.exp(-0.5 * gaps**2))
    return np.interp(radius, radii, np.clip(np.nan_to_num(profile, nan=1.0), LEAST, 1.0))
