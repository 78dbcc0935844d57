"""Blurring in float32. The results are SciPy's, with edges that reflect."""

import numpy as np

from exosnap.preprocessing.pixel_kernels import as_images, convolved


def gaussian_blur(images: np.ndarray, sigma: float, truncate: float = 4.0) -> np.ndarray:
    """Over the last two axes. The filter ends `truncate` times `sigma` (px) from its middle."""
    taps = np.exp(-0.5 * (np.arange(int(truncate * sigma + 0.5) + 1) / sigma) ** 2)
    return _blurred(images, taps)


def smoothed(image: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur that skips NaN, and is finite everywhere."""
    known = np.isfinite(image)
    if known.all():
        return gaussian_blur(image, sigma)
    total = gaussian_blur(np.where(known, image, 0), sigma)
    return total / np.maximum(gaussian_blur(known, sigma), np.float32(1e-12))


def box_mean(images: np.ndarray, width: int) -> np.ndarray:
    """Over the last two axes, for an odd `width`."""
    return _blurred(images, np.ones(width // 2 + 1))


def _blurred(images: np.ndarray, taps: np.ndarray) -> np.ndarray:
    taps = (taps / (2 * taps.sum() - taps[0])).astype(np.float32)
    return convolved(as_images(images), taps).reshape(images.shape)
