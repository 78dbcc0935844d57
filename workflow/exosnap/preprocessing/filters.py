"""The band-pass filter, applied to frames and PSF alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import j0

from exosnap.core.geometry import offsets, window
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.kernels import LANES

#: The PSF counts out to this radius, in lambda/D.
PSF_REACH = 8.0


@dataclass(frozen=True)
class Spline:
    """Cubic B-spline coefficients of filtered images, laid out (y, x, image).

    The offset ``w`` from the star, in pixels, lies at the array position ``origin + zoom * w``.
    """

    coefficients: np.ndarray
    origin: complex
    zoom: float


@dataclass(frozen=True)
class BandPass:
    """An isotropic filter, as its gain at each spatial frequency (cycles per pixel)."""

    frequency: np.ndarray
    gain: np.ndarray
    band_limited: bool

    @classmethod
    def design(cls, grid: Grid, high_pass: float, low_pass: float) -> BandPass:
        """The high-pass 1 − exp(−(k/k₀)²), times a power of the PSF's transfer function."""
        frequency = np.linspace(0, 0.75, 601)
        k = frequency * grid.lambda_over_d
        gain = -np.expm1(-((k / high_pass) ** 2)) if high_pass else np.ones_like(k)
        if low_pass:
            cutoff = min(1.1, grid.lambda_over_d / 2)
            taper = np.sin(np.pi / 2 * np.clip((1 - k / cutoff) / 0.3, 0, 1)) ** 2
            gain *= _transfer_function(grid, frequency) ** low_pass * taper
        return cls(frequency, gain, low_pass > 0)

    def frames(self, grid: Grid) -> Spline:
        """The filtered frames. If band-limited, they are resampled to 3.5 points a lambda/D."""
        size = grid.frames.shape[-1] + int(np.ceil(3 * grid.lambda_over_d))
        zoom = 3.5 / grid.lambda_over_d if self.band_limited else 1.0
        return self._apply(grid.frames, grid.center, size, zoom)

    def psf(self, grid: Grid) -> Spline:
        """The filtered PSF of each channel, finely sampled, for the solver's small differences."""
        stamp, center = _stamp(grid)
        size = stamp.shape[-1] + int(np.ceil(3 * grid.lambda_over_d))
        return self._apply(stamp, center, size, max(1.0, 8 / grid.lambda_over_d))

    def _apply(
        self, images: np.ndarray, center: tuple[float, float], size: int, zoom: float
    ) -> Spline:
        """Pad to `size`, then filter, resample and fit the spline in one Fourier transform."""
        old = fft.next_fast_len(size, real=True)
        new = fft.next_fast_len(int(np.ceil(old * zoom)), real=True)
        half = (min(old, new) - 1) // 2
        ky, kx = np.r_[0 : half + 1, -half:0], np.arange(half + 1)
        gain = np.interp(np.hypot(ky[:, None], kx) / old, self.frequency, self.gain)
        gain *= (new / old) ** 2 / np.outer(_spline_response(ky / new), _spline_response(kx / new))
        gain = gain.astype(np.float32)
        depth = -(-len(images) // LANES) * LANES
        coefficients = np.zeros((new, new, depth), dtype=np.float32)
        count = int(np.clip(2**18 // max(old, new) ** 2, 1, LANES))
        for start in range(0, len(images), count):
            block = images[start : start + count].astype(np.float32, copy=False)
            spectrum = np.zeros((len(block), new, half + 1), dtype=np.complex64)
            spectrum[:, ky] = fft.fft(fft.rfft(block, old)[..., : half + 1], old, 1)[:, ky] * gain
            filtered = fft.irfft(fft.ifft(spectrum, axis=1), new)
            coefficients[..., start : start + len(block)] = filtered.transpose(1, 2, 0)
        return Spline(coefficients, complex(*center) * new / old, new / old)


def _spline_response(frequency: np.ndarray) -> np.ndarray:
    return (2 + np.cos(2 * np.pi * frequency)) / 3


def _stamp(grid: Grid) -> tuple[np.ndarray, tuple[float, float]]:
    """The PSFs on a square that just holds their reach, and the star's (x, y) on it."""
    reach = PSF_REACH * grid.lambda_over_d
    stamp, center = window(grid.psfs, grid.psf_center, reach, grid.lambda_over_d)
    return np.nan_to_num(stamp), center


def _transfer_function(grid: Grid, frequency: np.ndarray) -> np.ndarray:
    """The PSF's transfer function, averaged in azimuth, by a Hankel transform of its core."""
    radius = np.abs(offsets(grid.psf.shape, grid.psf_center)).ravel()
    rings = np.bincount(np.rint(radius * 8).astype(int), grid.psf.ravel())
    radii = np.arange(len(rings)) / 8
    rings *= np.exp(-0.5 * (radii / (4 * grid.fwhm)) ** 2)
    transfer = j0(2 * np.pi * np.outer(frequency, radii[rings != 0])) @ rings[rings != 0]
    return np.clip(transfer / transfer.max(), 0, None)
