"""The Fourier transform round one annulus, of many frames at once.

Modes are real arrays: mode m has its real part in row 2m and its imaginary part in the next.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft


class Fourier(NamedTuple):
    """Between `samples` azimuths and the first `modes` modes, in single precision."""

    modes: int
    samples: int

    def to_modes(self, values: np.ndarray) -> np.ndarray:
        """From (azimuth, frame) values."""
        series = fft.rfft(values, axis=0, norm="forward")[: self.modes]
        rows = np.empty((2 * self.modes, values.shape[1]), dtype=np.float32)
        rows[::2], rows[1::2] = series.real, series.imag
        return rows

    def to_samples(self, rows: np.ndarray) -> np.ndarray:
        """The (frame, azimuth) values."""
        series = np.zeros((self.samples // 2 + 1, rows.shape[1]), dtype=np.complex64)
        series.real[: self.modes], series.imag[: self.modes] = rows[::2], rows[1::2]
        return np.asarray(fft.irfft(series.T, self.samples, norm="forward"))
