"""The noise that differs from pixel to pixel, told from light by being sharper than any image."""

import math

import numpy as np

#: Detail counts as noise if fourth differences show at least this share of the variance that
#: second differences do. White noise shows 1, interpolated noise over 0.35, and light under 0.12.
WHITE = 0.25
_ROWS, _PIXELS = 16, 6000  # of each band of a large frame that is looked at, and of them all
_MEDIAN_SQUARE = 0.455  # of a Gaussian deviate
_FRAMES = 40  # on which the noise is measured


def detail(images: np.ndarray, order: int) -> np.ndarray:
    """Differences along both axes, scaled so that white noise keeps its variance."""
    differences = np.diff(np.diff(images, order, axis=-1), order, axis=-2)
    return differences / np.float32(math.comb(2 * order, order))


def bands(frames: np.ndarray, lambda_over_d: float) -> np.ndarray:
    """A (frame, band, y, x) sample of the frames, with 3 to 6 pixels to lambda/D if they have."""
    step = max(1, int(lambda_over_d / 3))
    coarse = frames[:, ::step, ::step]
    height, width = coarse.shape[1:]
    if height * width <= _PIXELS or height < 2 * _ROWS:
        return coarse[:, None]
    count = max(3, _PIXELS // (_ROWS * width) | 1)
    starts = np.linspace(0, height - _ROWS, count + 2)[1:-1].astype(int)
    return coarse[:, starts[:, None] + np.arange(_ROWS)]


def white_noise(
    frames: np.ndarray, radius: np.ndarray, flux: np.ndarray, lambda_over_d: float, count: int
) -> np.ndarray:
    """At radii of 0 to `count` px, the white noise of a pixel in the best mean of the frames.

    That mean is scaled to unit `flux`. Where light hides the noise, the least that is seen
    elsewhere stands in; and zero if none is seen.
    """
    some = np.unique(np.linspace(0, len(frames) - 1, _FRAMES).astype(int))
    sample = bands(frames[some], lambda_over_d)
    radii = bands(radius[None], lambda_over_d)[0, :, 2:-2, 2:-2].ravel()
    fine = detail(sample, 4).reshape(len(some), -1)
    broad = detail(sample, 2)[..., 1:-1, 1:-1].reshape(fine.shape)
    rings = np.where(radii <= count, radii // (2 * lambda_over_d), -1)
    middles, noise = [], []
    for ring in np.unique(rings[rings >= 0]):
        at = (rings == ring) & (np.isfinite(fine).mean(axis=0) > 0.5)
        if at.sum() >= 30:
            variance = _variances(fine[:, at])
            white = np.median(variance) > WHITE * np.median(_variances(broad[:, at]))
            weight = np.mean(flux[some] ** 2 / np.where(variance > 0, variance, np.inf))
            middles.append(radii[at].mean())
            noise.append((weight * len(frames)) ** -0.5 if white and weight > 0 else np.nan)
    if not np.isfinite(noise).any():
        return np.zeros(count + 1)
    found = np.interp(np.arange(count + 1), middles, np.nan_to_num(noise, nan=np.nanmin(noise)))
    return found * _unshared(broad) ** 0.5


def _unshared(values: np.ndarray) -> float:
    """The share of the frames' changes that no pattern explains, if it is under a half.

    A detector's pattern changes from one registered frame to the next, but can be subtracted.
    """
    values = values[:, np.isfinite(values).all(axis=0)].astype(float)
    if len(values) < 4 or values.shape[1] < 20 * len(values):
        return 1.0
    values /= np.sqrt(np.mean(np.diff(values, axis=0) ** 2, axis=0) / 2) + 1e-30
    powers = np.linalg.eigvalsh(values @ values.T) / values.shape[1]
    return float(np.clip(2 * np.quantile(powers, 0.25), 0, 1))


def _variances(values: np.ndarray) -> np.ndarray:
    """Of each row, robustly, and without the pattern that it shares with the row beside it."""
    own = _robust_variance(values)
    if len(values) == 1:
        return own
    steps = _robust_variance(np.diff(values, axis=0)) / 2
    return np.minimum(own, np.minimum(np.append(steps, np.inf), np.append(np.inf, steps)))


def _robust_variance(values: np.ndarray) -> np.ndarray:
    squares = np.sort(np.square(values, dtype=float), axis=1)
    middle = squares[np.arange(len(values)), np.isfinite(squares).sum(axis=1) // 2]
    return np.nan_to_num(middle, nan=np.inf) / _MEDIAN_SQUARE
