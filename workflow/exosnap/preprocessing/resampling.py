"""Filtering images, resampling them and fitting a cubic spline, all in one Fourier transform."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft

from exosnap.core.parallel import run_tasks

#: Up to so many frequencies on each axis, products with matrices are quicker than FFTs.
_FEW = 120


def filtered_spline(
    images: np.ndarray, gain: np.ndarray, old: int, out: np.ndarray, workers: int = 1
) -> None:
    """Put each square image, padded to `old` pixels, into a plane of the (y, x, image) `out`.

    ``gain[j, k]`` is that at ±j and ±k cycles across those pixels, and is zero beyond.
    """
    new, size = len(out), images.shape[-1]
    response = (2 + np.cos(2 * np.pi * np.arange(len(gain)) / new)) / 3  # of the spline
    gain = (gain / np.outer(response, response) / old**2).astype(np.float32)
    few = len(gain) <= _FEW
    transform = (_by_matrices if few else _by_fft)(gain, size, old, new)
    count = 32 if few and size < 500 else int(np.clip(2**18 // max(old, new) ** 2, 1, 32))

    def block(start: int) -> None:
        part = images[start : start + count].astype(np.float32, copy=False)
        out[..., start : start + len(part)] = transform(part)

    run_tasks(block, range(0, len(images), count), workers)


Transform = Callable[[np.ndarray], np.ndarray]  # from (image, y, x) to (y, x, image)


def _by_matrices(gain: np.ndarray, size: int, old: int, new: int) -> Transform:
    forward, inverse = _waves(len(gain), old)[:, :size], _waves(len(gain), new).T
    twice = gain.repeat(2, 0).repeat(2, 1)[1:, 1:]
    twice[1:] *= 2
    twice[:, 1:] *= 2

    def transform(images: np.ndarray) -> np.ndarray:
        rows = (images.reshape(-1, size) @ forward.T).reshape(len(images), size, -1)
        spectrum = np.ascontiguousarray((forward @ rows * twice).transpose(1, 2, 0))
        return (inverse @ (inverse @ spectrum).reshape(len(twice), -1)).reshape(new, new, -1)

    return transform


@lru_cache(8)
def _waves(count: int, period: int) -> np.ndarray:
    """A constant, and then the sine and the cosine of each further frequency, as rows."""
    phases = 2 * np.pi / period * np.outer(np.arange(count), np.arange(period))
    return np.stack([np.sin(phases), np.cos(phases)], 1, dtype=np.float32).reshape(-1, period)[1:]


def _by_fft(gain: np.ndarray, size: int, old: int, new: int) -> Transform:
    count = len(gain)
    rows = np.r_[:count, 1 - count : 0]
    gain = gain[np.abs(rows)]

    def transform(images: np.ndarray) -> np.ndarray:
        spectrum = np.zeros((len(images), new, count), dtype=np.complex64)
        spectrum[:, rows] = fft.fft(fft.rfft(images, old)[..., :count], old, 1)[:, rows] * gain
        columns = fft.ifft(spectrum, axis=1, norm="forward")
        return np.asarray(fft.irfft(columns, new, norm="forward").transpose(1, 2, 0))

    return transform
