"""Weighted and robust statistics that skip NaN."""

import math

import numpy as np

FIVE_SIGMA = math.erfc(5 / math.sqrt(2)) / 2  # as a false-positive probability at one position
#: Beyond this many sigma a value counts as a source or an outlier, and not as noise.
CLIP = 3.0


def weighted_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean along the first axis; NaN where nothing has weight."""
    weights = np.where(np.isfinite(values), weights, 0.0)
    total = weights.sum(axis=0)
    sums = (weights * np.nan_to_num(values)).sum(axis=0)
    return np.divide(sums, total, out=np.full(total.shape, np.nan), where=total > 0)


def robust_rms(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """The r.m.s., with each value limited to `CLIP` times it. A few bright points barely count."""
    squares = np.moveaxis(np.square(values, dtype=float), axis, 0)
    count = np.count_nonzero(np.isfinite(squares), axis=0, keepdims=True)
    middle = np.take_along_axis(np.sort(squares, axis=0), count // 2, 0)[0]
    variance = middle / 0.455  # the median of chi-squared
    for _ in range(2):
        variance = weighted_mean(np.minimum(squares, CLIP**2 * variance), np.ones(1))
    return np.sqrt(variance)


def radial_noise(images: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Radii, and the (image, radius) noise of flattened images, smoothed. Radii are in lambda/D."""
    bins = np.rint(2 * radius).astype(int)
    steps = np.arange(bins.max() + 1)
    noise = np.full((len(images), len(steps)), np.nan)
    counts, seen = np.zeros(noise.shape), np.isfinite(images).any(axis=0)
    for step in np.unique(bins[seen]):
        values = images[:, seen & (bins == step)]
        noise[:, step], counts[:, step] = robust_rms(values), np.isfinite(values).sum(axis=1)
    return steps / 2, np.where(counts >= 4, noise, np.nan)


def smooth_log(values: np.ndarray, sigma: float, least: int = 0) -> np.ndarray:
    """Smooth rows in the logarithm. A gap takes the nearest values.

    Values that are fewer than `least` places away count only where there are no others.
    """
    known = values > 0
    distance = np.abs(np.subtract.outer(*[np.arange(values.shape[1])] * 2)) / sigma
    kernel = np.exp(-0.5 * distance**2) * (distance >= least / sigma) + 1e-6 / (1 + distance**4)
    total = known @ kernel
    logs = np.log(np.where(known, values, 1.0)) @ kernel
    return np.exp(np.divide(logs, total, out=np.zeros_like(logs), where=total > 0))
