"""The band-pass filter, applied to frames and PSF alike."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.special import j0

from exosnap.core.geometry import offsets, window
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.kernels import LANES
from exosnap.preprocessing.resampling import filtered_spline

#: The PSF counts out to this radius, in lambda/D.
PSF_REACH = 8.0
_FREQUENCY = np.linspace(0, 0.75, 601)  # cycles per pixel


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
    zoom: Fraction | None = None  # of the frames' spline; None leaves it to their size

    @classmethod
    def design(cls, grid: Grid, high_pass: float, low_pass: float) -> BandPass:
        """The high-pass 1 − exp(−(k/k₀)²), times a power of the PSF's transfer function."""
        k = _FREQUENCY * grid.lambda_over_d
        gain = -np.expm1(-((k / high_pass) ** 2)) if high_pass else np.ones_like(k)
        if low_pass:
            cutoff = min(1.1, grid.lambda_over_d / 2)
            taper = np.sin(np.pi / 2 * np.clip((1 - k / cutoff) / 0.3, 0, 1)) ** 2
            gain *= _transfer_function(grid) ** low_pass * taper
        return cls(_FREQUENCY, gain, low_pass > 0)

    def frames_zoom(self, grid: Grid) -> Fraction:
        """The spline's points for each pixel. Band-limited frames get 3.5 points a lambda/D."""
        scale = grid.lambda_over_d
        least = 3.5 / scale if self.band_limited else 1.0
        return self.zoom or _quick_zoom(grid.frames, scale, least)

    def frames(self, grid: Grid, workers: int = 1) -> Spline:
        """The filtered frames."""
        zoom, depth = self.frames_zoom(grid), -(-len(grid.frames) // LANES) * LANES
        return self._apply(grid.frames, grid.center, grid.lambda_over_d, zoom, depth, workers)

    def psf(self, grid: Grid) -> Spline:
        """The filtered PSF of each channel, finely sampled, for the solver's small differences."""
        (stamp, center), scale = _stamp(grid), grid.lambda_over_d
        zoom = _quick_zoom(stamp, scale, max(1.0, 8 / scale))
        return self._apply(stamp, center, scale, zoom, grid.channels)

    def _apply(
        self,
        images: np.ndarray,
        center: tuple[float, float],
        lambda_over_d: float,
        zoom: Fraction,
        depth: int,
        workers: int = 1,
    ) -> Spline:
        steps = fft.next_fast_len(-(-_padded(images, lambda_over_d) // zoom.denominator), real=True)
        old, new = steps * zoom.denominator, steps * zoom.numerator
        passed = self.frequency[1:][self.gain[:-1] > 0].max(initial=0)
        cycles = np.arange(min((min(old, new) - 1) // 2, int(passed * old)) + 1)
        gain = np.interp(np.hypot(cycles[:, None], cycles) / old, self.frequency, self.gain)
        coefficients = _aligned_zeros((new, new, depth))
        filtered_spline(images, gain, old, coefficients, workers)
        return Spline(coefficients, complex(*center) * new / old, new / old)


def _padded(images: np.ndarray, lambda_over_d: float) -> int:
    """The least width at which no light is filtered from one edge to the other."""
    return int(images.shape[-1] + np.ceil(3 * lambda_over_d))


def _quick_zoom(images: np.ndarray, lambda_over_d: float, least: float) -> Fraction:
    """A ratio of two widths that are both quick to transform."""
    old = fft.next_fast_len(_padded(images, lambda_over_d), real=True)
    return Fraction(fft.next_fast_len(int(np.ceil(old * least)), real=True), old)


def _aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """In single precision, from the start of a cache line, which suits vector instructions."""
    size = math.prod(shape)
    spare = np.zeros(size + 16, dtype=np.float32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + size].reshape(shape)


def _stamp(grid: Grid) -> tuple[np.ndarray, tuple[float, float]]:
    """The PSFs on a square that just holds their reach, and the star's (x, y) on it."""
    reach = PSF_REACH * grid.lambda_over_d
    stamp, center = window(grid.psfs, grid.psf_center, reach, grid.lambda_over_d)
    return np.nan_to_num(stamp), center


def _transfer_function(grid: Grid) -> np.ndarray:
    """The PSF's transfer function, averaged in azimuth, by a Hankel transform of its core."""
    radius = np.abs(offsets(grid.psf.shape, grid.psf_center)).ravel()
    rings = np.bincount(np.rint(radius * 8).astype(int), grid.psf.ravel())
    rings *= np.exp(-0.5 * (np.arange(len(rings)) / 8 / (4 * grid.fwhm)) ** 2)
    return _hankel_transform(rings.tobytes())


@lru_cache(4)
def _hankel_transform(profile: bytes) -> np.ndarray:
    """Of the light in rings an eighth of a pixel apart. Every trial asks for the same one."""
    rings = np.frombuffer(profile)
    lit = np.flatnonzero(rings)
    transfer = j0(2 * np.pi * np.outer(_FREQUENCY, lit / 8)) @ rings[lit]
    return np.clip(transfer / transfer.max(), 0, None)
