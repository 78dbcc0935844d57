"""The star's own place in an image, to a fraction of a pixel. Places are x + iy."""

from typing import NamedTuple

import numpy as np

from exosnap.core.geometry import cut_out, offsets
from exosnap.core.inpainting import inpaint
from exosnap.model.psf import find_center
from exosnap.preprocessing.blurring import smoothed
from exosnap.registration.template import REACH, Template

BY_CORE, BY_SYMMETRY = "its core", "the symmetry of its light"
_OUTSHINES = 5.0  # the least ratio of a core to the brightest speckle


class Center(NamedTuple):
    place: complex
    method: str
    error: float  # px, on each axis


def locate(image: np.ndarray, guess: complex, scale: float, mask_radius: float) -> Center:
    """By the core where that shows, as through a translucent mask; or else by symmetry."""
    image = image.copy()
    inpaint(image[None], scale)
    middle = _by_symmetry(image, guess, scale, mask_radius)
    if np.isnan(middle):
        middle = guess
    core = measure_core(image, middle, scale)[0]
    if abs(core - middle) < 0.5 * scale:
        return Center(core, BY_CORE, 0.02 * scale)
    core = measure_core(image, guess, scale)[0]  # lopsided speckles can lead symmetry far from it
    if not mask_radius and _outshines_all(image, core, scale):
        return Center(core, BY_CORE, 0.02 * scale)
    return Center(middle, BY_SYMMETRY, 0.05 * scale)


def _outshines_all(image: np.ndarray, place: complex, scale: float) -> bool:
    """Whether it is far brighter than anything else, as no speckle is, and nothing is missing."""
    if np.isnan(place):
        return False
    radius, light = (
        np.abs(offsets(image.shape, (place.real, place.imag))) / scale,
        smoothed(image, 0.25 * scale),
    )
    if np.isnan(image[radius < 4]).any():  # the star may be saturated, and this its companion
        return False
    return bool(light[radius < 1].max() > _OUTSHINES * light[radius > 1.5].max())


def _by_symmetry(image: np.ndarray, guess: complex, scale: float, mask_radius: float) -> complex:
    """Diffraction, and the speckles behind a coronagraph, look the same when turned by 180°."""
    half = int(mask_radius + (REACH + 4) * scale)
    for _ in range(2):
        cut, center = cut_out(image, (guess.real, guess.imag), half)
        star, middle = complex(*center), complex(half, half)
        soft = np.sqrt(np.maximum(cut, 0))  # so that the faint rings count too
        turned = Template(soft, star, scale, mask_radius).fit(soft[::-1, ::-1], 2 * middle - star)
        if np.isnan(turned.star):
            return turned.star
        guess += (2 * middle - turned.star - star) / 2
    return guess


def measure_core(image: np.ndarray, guess: complex, scale: float) -> tuple[complex, float]:
    """The place of the star's core, and its flux on any scale; NaN if it does not stand out."""
    cut, center = cut_out(image, (guess.real, guess.imag), int(2 * scale) + 4)
    inpaint(cut[None], scale)
    places = offsets(cut.shape, (0, 0))
    radius = np.abs(places - complex(*center)) / scale
    core, ring = cut[radius < max(0.5, 1 / scale)], cut[(radius > 1.1) & (radius < 2)]
    if np.isnan(cut[radius < 2]).any() or not core.mean() > 2 * np.abs(ring).mean():
        return complex(np.nan, np.nan), np.nan
    light = np.where(radius < 2, cut - np.median(ring), 0)
    star = complex(*find_center(light))
    flux = np.sum(light * np.exp(-2 * (np.abs(places - star) / scale) ** 2))
    return guess + star - complex(*center), float(flux)
