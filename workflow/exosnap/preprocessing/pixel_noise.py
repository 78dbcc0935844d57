"""The noise that differs from pixel to pixel, told from light by being sharper than any image."""

import math

import numpy as np

from exosnap.preprocessing.pixel_kernels import as_images, differences, median_sizes

#: Detail counts as noise if fourth differences show at least this share of the variance that
#: second differences do. White noise shows 1, interpolated noise over 0.35, and light under 0.12.
WHITE = 0.25
_ROWS, _PIXELS = 16, 6000  # of each band of a large frame that is looked at, and of them all
_MEDIAN_SQUARE = 0.455  # of a Gaussian deviate
_FRAMES = 40  # on which the noise is measured


def detail(images: np.ndarray, order: int, step: int = 1) -> np.ndarray:
    """Differences along both axes, `step` px apart. White noise keeps its variance."""
    found = differences(as_images(images), order, step, 1 / math.comb(2 * order, order))
    return found.reshape(*images.shape[:-2], *found.shape[1:])


def bands(frames: np.ndarray, lambda_over_d: float, some: np.ndarray | None = None) -> np.ndarray:
    """A (frame, band, y, x) copy of parts of `some` frames, at 3 to 6 px to lambda/D at most."""
    step = max(1, int(lambda_over_d / 3))
    coarse = frames[:, ::step, ::step]
    height, width = coarse.shape[1:]
    rows = np.arange(height)[None]
    if height * width > _PIXELS and height >= 2 * _ROWS:
        count = max(3, _PIXELS // (_ROWS * width) | 1)
        rows = np.linspace(0, height - _ROWS, count + 2)[1:-1, None].astype(int) + np.arange(_ROWS)
    return coarse[(np.arange(len(frames)) if some is None else some)[:, None, None], rows]


def white_noise(
    frames: np.ndarray, radius: np.ndarray, flux: np.ndarray, lambda_over_d: float, count: int
) -> np.ndarray:
    """At radii of 0 to `count` px, the white noise of a pixel in the best mean of the frames.

    That mean is scaled to unit `flux`. Where light hides the noise, the least that is seen
    elsewhere stands in; and zero if none is seen.
    """
    some = np.unique(np.linspace(0, len(frames) - 1, _FRAMES).astype(int))
    sample = bands(frames, lambda_over_d, some)
    radii = bands(radius[None], lambda_over_d)[0, :, 2:-2, 2:-2].ravel()
    fine = detail(sample, 4).reshape(len(some), -1)
    broad = detail(sample, 2)[..., 1:-1, 1:-1].reshape(fine.shape)
    rings = np.where(radii <= count, radii // (2 * lambda_over_d), -1)
    middles, noise, known = [], [], np.isfinite(fine).sum(axis=0, dtype=np.uint8) > len(fine) / 2
    for ring in np.unique(rings[rings >= 0]):
        at = np.flatnonzero((rings == ring) & known)
        if len(at) >= 30:
            variance = _variances(fine, at)
            white = np.median(variance) > WHITE * np.median(_variances(broad, at))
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
    values = values.compress(np.isfinite(values).all(axis=0), axis=1).astype(float)
    if len(values) < 4 or values.shape[1] < 20 * len(values):
        return 1.0
    steps = np.diff(values, axis=0)
    values *= 1 / (np.sqrt(np.einsum("ij,ij->j", steps, steps) / len(steps) / 2) + 1e-30)
    powers = np.linalg.eigvalsh(values @ values.T) / values.shape[1]
    return float(np.clip(2 * np.quantile(powers, 0.25), 0, 1))


def _variances(values: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Of each row's pixels, robustly, and without the pattern that it shares with the next row."""
    least = median_sizes(values, pixels, False) ** 2
    steps = median_sizes(values, pixels, True) ** 2 / 2
    least[1:] = np.fmin(least[1:], steps)
    least[:-1] = np.fmin(least[:-1], steps)
    return np.fmin(least, np.inf) / _MEDIAN_SQUARE
