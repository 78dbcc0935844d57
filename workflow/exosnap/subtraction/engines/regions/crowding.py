"""The flux that planets lose close to the star, beyond what the forward model predicts.

The forward model takes the coefficients as given. But in a small ring, a planet's own light in the
reference frames has a say in them, and steers them towards subtracting it. That loss is measured
by injection.
"""

import numpy as np

from exosnap.core.statistics import robust_rms, weighted_mean
from exosnap.subtraction.engines.regions.reducer import Planets, RingReducer
from exosnap.subtraction.engines.trial_planets import GOLDEN_ANGLE, SNR

FEWEST, MOST = 4, 12  # batches that get a planet in each ring; between them, a quarter of all
ENOUGH = 0.92  # of a planet's flux, for tuning to be content
LEAST = 0.2  # throughput that is corrected in full
_SMOOTHING = 0.25  # width of the Gaussian weights, in the logarithm of the radius
PLACES = 24  # round a ring, at which tuning injects
#: Tuning injects into so many frames, divided by the square of the separation in lambda/D.
#: The throughput scatters less further out, where it also takes longer to measure.
TRIAL_FRAMES = 400


def ring_throughput(
    reducer: RingReducer,
    points: np.ndarray,
    noise: np.ndarray,
    batches: np.ndarray,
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
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count * weights.sum())
    around = points[np.argsort(np.angle(points), kind="stable")]
    places, alphas = around[(_turns(count) * len(around)).astype(int)], np.array([alpha])
    before = reducer.images(batches[chosen], places, alphas)
    return _recovered(reducer, batches[chosen], places, alphas, before, contrast, np.ones(1)).item()


def handicap(
    reducer: RingReducer,
    points: np.ndarray,
    images: np.ndarray,
    batches: np.ndarray,
    weights: np.ndarray,
    alphas: np.ndarray,
    noise: float,
    separation: float,
) -> np.ndarray:
    """The factor on each alpha's noise for lost flux: its inverse, and steeply more if it is much.

    `images` are the (batch, alpha, point) contrasts, and `weights` their (batch, alpha) weights.
    """
    count = round(TRIAL_FRAMES / separation**2 / batches.shape[1])
    count = min(max(count, PLACES // 3), PLACES // 4 * len(batches))
    wanted = np.abs(points).mean() * np.exp(2j * np.pi * _turns(min(count, PLACES)))
    at = np.abs(points - wanted[:, None]).argmin(axis=1)
    each = ((np.arange(count) + 0.5) * len(batches) / count).astype(int)
    before = images[..., at][each]
    kept = _recovered(
        reducer, batches[each], points[at], alphas, before, SNR * noise, weights[each]
    )
    kept = np.clip(np.nan_to_num(kept, nan=1.0), 0.05, 1.0)
    return np.exp(8 * np.maximum(0, ENOUGH - kept)) / kept


def _turns(count: int) -> np.ndarray:
    """Azimuths, as shares of a turn. Each is far from the one before."""
    return (np.arange(count) + 0.5) * GOLDEN_ANGLE / (2 * np.pi) % 1


def _recovered(
    reducer: RingReducer,
    batches: np.ndarray,
    places: np.ndarray,
    alphas: np.ndarray,
    before: np.ndarray,
    contrast: float,
    weights: np.ndarray,
) -> np.ndarray:
    """For each alpha, the mean share of a planet that comes back. The places get one in turn."""
    batch = np.arange(len(batches))
    planets = Planets(batch % len(places), contrast)
    rises = (reducer.images(batches, places, alphas, planets) - before)[batch, :, planets.point]
    return weighted_mean(rises, weights) / contrast


def smoothed(radii: np.ndarray, throughputs: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The throughput at each `radius`, from that of some rings. NaN marks a ring that has none."""
    gaps = np.subtract.outer(np.log(radii), np.log(radii)) / _SMOOTHING
    profile = weighted_mean(throughputs[:, None], np.exp(-0.5 * gaps**2))
    return np.interp(radius, radii, np.clip(np.nan_to_num(profile, nan=1.0), LEAST, 1.0))
