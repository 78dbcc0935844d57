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
    squares = np.square(values.swapaxes(axis, -1), dtype=float, order="C")
    rows = squares.reshape(-1, squares.shape[-1])
    rows.sort()
    unknown = ~np.isfinite(rows)
    count = rows.shape[1] - unknown.sum(axis=1)
    variance = rows[np.arange(len(rows)), count // 2] / 0.455  # the median of chi-squared
    variance[count == 0], rows[unknown] = np.nan, 0
    for _ in range(2):
        variance = np.minimum(rows, CLIP**2 * variance[:, None]).sum(axis=1) / np.maximum(count, 1)
    return np.sqrt(variance).reshape(*squares.shape[:-1], 1).swapaxes(axis, -1).squeeze(axis)[()]


def radial_noise(images: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Radii, and the (image, radius) noise of flattened images, smoothed. Radii are in lambda/D."""
    bins = np.rint(2 * radius).astype(np.int16)
    seen = np.flatnonzero(np.isfinite(images).any(axis=0))
    seen = seen[np.argsort(bins[seen], kind="stable")]
    sizes = np.bincount(bins[seen], minlength=bins.max() + 1)
    places = np.arange(len(seen)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    annuli = np.full((len(images), len(sizes), max(1, sizes.max())), np.nan)
    annuli[:, bins[seen], places] = images[:, seen]
    enough = np.isfinite(annuli).sum(axis=2) >= 4
    return np.arange(len(sizes)) / 2, np.where(enough, robust_rms(annuli), np.nan)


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
