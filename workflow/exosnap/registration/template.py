"""Fitting a template to a frame, for the star's shift and flux. Places are x + iy, in pixels."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from exosnap.core.geometry import cut_out, offsets
from exosnap.preprocessing.blurring import smoothed
from exosnap.registration.surface import Surface

REACH = 12.0  # lambda/D beyond the coronagraph's mask that are fitted
_MIN_POINTS = 30


class Fit(NamedTuple):
    star: complex
    flux: float  # of the speckles or the core, relative to the template's
    residual: float  # r.m.s., relative to the template's


FAILED = Fit(complex(np.nan, np.nan), np.nan, np.nan)


def _surface(image: np.ndarray) -> Surface:
    """Holes grow by a pixel, since the spline is poor beside them."""
    missing = np.isnan(image)
    holes = missing.copy()
    for near, far in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
        holes[near] |= missing[far]
        holes[:, near] |= missing[:, far]
    return Surface(image, 3, holes)


class Template:
    """A typical frame. A frame is modelled as it, shifted and scaled, plus its halo and a constant.

    The fit uses only pixels that both have, so that a saturated core or an edge does not pull it.
    """

    def __init__(self, image: np.ndarray, star: complex, scale: float, mask_radius: float) -> None:
        self._scale, inner = scale, mask_radius + scale if mask_radius else 0
        self._half = int(inner + (REACH + 3) * scale)
        cut, center = cut_out(image, (star.real, star.imag), self._half)
        self._cut, self._center = cut, complex(*center)
        step = max(1, int(scale / 3))
        points = offsets(cut.shape, center)[::step, ::step].ravel()
        points = points[(np.abs(points) >= inner) & (np.abs(points) <= inner + REACH * scale)]
        surface, at = _surface(cut), points + self._center
        halo = _surface(smoothed(cut, 1.5 * scale)).at(at)
        slopes = [(surface.at(at - d) - surface.at(at + d)) / 0.2 for d in (0.1, 0.1j)]
        design = np.column_stack([surface.at(at), *slopes, halo, np.ones(len(at))])
        known = np.isfinite(design).all(axis=1)
        self._points, design = points[known], design[known]
        light = design[:, 3] - design[:, 3].min(initial=0)
        self._weights = (light + 0.01 * light.max(initial=0) + 1e-30) ** -0.5
        self._design = design * self._weights[:, None]

    def fit(self, image: np.ndarray, guess: complex, search: bool = True) -> Fit:
        """Without `search`, the frame is on the template's pixels, and only a small shift shows."""
        if np.isnan(guess):
            return FAILED
        cut, center = cut_out(image, (guess.real, guess.imag), self._half)
        star = complex(*center)
        if not search:
            at = np.round(self._points + star)
            step = self._step(cut[at.imag.astype(int), at.real.astype(int)])
            return step._replace(star=guess + step.star)
        corner, surface = guess - star, _surface(cut)
        star = self._center + self._whole_shift(cut)
        for _ in range(12):
            step = self._step(surface.at(self._points + star))
            if not abs(step.star) < 3 * self._scale:
                return FAILED
            star += step.star
            if abs(step.star) < 2e-3:
                break
        return step._replace(star=corner + star)

    def _whole_shift(self, cut: np.ndarray) -> complex:
        """The peak of the cross-correlation of its features with the template's."""
        size = fft.next_fast_len(len(cut), real=True)
        products = fft.irfft2(self._spectrum(cut) * self._own_spectrum.conj(), (size, size))
        y, x = np.unravel_index(np.abs(products).argmax(), products.shape)
        return complex(*((at + size // 2) % size - size // 2 for at in (x, y)))

    @cached_property
    def _own_spectrum(self) -> np.ndarray:
        return self._spectrum(self._cut)

    def _spectrum(self, cut: np.ndarray) -> np.ndarray:
        soft = np.sqrt(np.maximum(smoothed(cut, 0.25 * self._scale), 0))
        missing = np.isnan(cut)
        soft[missing] = np.nan
        features = np.where(missing, 0, soft - smoothed(soft, 2 * self._scale))
        return fft.rfft2(features, [fft.next_fast_len(len(cut), real=True)] * 2)

    def _step(self, values: np.ndarray) -> Fit:
        use = np.isfinite(values)
        if np.count_nonzero(use) < _MIN_POINTS or np.ptp(values[use]) == 0:
            return FAILED
        design, data = self._design, values * self._weights
        if not use.all():
            design, data = design.compress(use, axis=0), data[use]
        products = design.T @ design
        lengths = np.sqrt(np.diag(products))
        lengths[lengths == 0] = 1
        unit = products / np.outer(lengths, lengths)
        found = np.linalg.lstsq(unit, data @ design / lengths, rcond=1e-12)[0] / lengths
        misfit = float(np.linalg.norm(data - design @ found) / lengths[0])
        flux = float(found[0])
        return Fit(complex(found[1], found[2]) / flux if flux > 0 else FAILED.star, flux, misfit)
