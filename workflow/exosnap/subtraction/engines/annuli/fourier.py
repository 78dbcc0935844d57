"""The Fourier transform round one annulus, of many frames at once.

Modes are real arrays: mode m has its real part in row 2m and its imaginary part in the next. Mode 0
is divided by √2, so that twice the sum of the squares of all rows is the samples' mean square.
"""

import math

import numpy as np
from scipy import fft

from exosnap.preprocessing.kernels import compiled

_SHORT = 800  # samples, up to which a product with a matrix is quicker than an FFT


class Fourier:
    """Between `samples` azimuths and the first `count` modes, in single precision."""

    def __init__(self, count: int, samples: int) -> None:
        self.count, self.samples = count, samples
        self._waves = _waves(count, samples) if samples <= _SHORT else None

    def to_modes(self, values: np.ndarray) -> np.ndarray:
        """From (azimuth, frame) values."""
        if self._waves is not None:
            return np.asarray(self._waves @ values * np.float32(0.5 / self.samples))
        modes = fft.rfft(values, axis=0, norm="forward")[: self.count]
        modes[0] /= math.sqrt(2)
        return np.stack([modes.real, modes.imag], axis=1).reshape(2 * self.count, -1)

    def to_samples(self, modes: np.ndarray) -> np.ndarray:
        """The (frame, azimuth) values."""
        if self._waves is not None:
            return np.asarray(modes.T @ self._waves)
        series = modes[::2] + 1j * modes[1::2]
        series[0] *= math.sqrt(2)
        return np.ascontiguousarray(fft.irfft(series.T, self.samples, norm="forward"))


@compiled
def _waves(count: int, samples: int) -> np.ndarray:
    """Each row of modes round the annulus. Every mode is the last one, turned once more."""
    waves = np.zeros((2 * count, samples), np.float32)
    cos, sin, x, y = np.empty(samples), np.empty(samples), np.empty(samples), np.zeros(samples)
    for s in range(samples):
        cos[s], sin[s] = math.cos(2 * np.pi * s / samples), math.sin(2 * np.pi * s / samples)
        x[s], waves[0, s] = 2, math.sqrt(2)
    for m in range(1, count):
        for s in range(samples):
            x[s], y[s] = x[s] * cos[s] + y[s] * sin[s], y[s] * cos[s] - x[s] * sin[s]
        for s in range(samples):
            waves[2 * m, s], waves[2 * m + 1, s] = x[s], y[s]
    return waves
