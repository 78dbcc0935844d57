"""Assumed ratios of a planet's flux to its star's, by wavelength."""

import re

import numpy as np
from numpy.typing import ArrayLike

from exosnap.core.arrays import real_array
from exosnap.core.errors import InputError

STAR_KELVIN = 6000.0
#: Microns between which methane and water darken a T dwarf, and the share of light that is left.
METHANE_BANDS, METHANE_FLOOR = ((1.11, 1.19), (1.32, 1.50), (1.62, 2.0), (2.2, 3.7)), 0.1

_HC_OVER_K = 14387.77  # micron kelvins
_BLACK_BODY = re.compile(r"\s*(\d+\.?\d*)\s*K\s*(?:/\s*(\d+\.?\d*)\s*K\s*)?")


def is_named(text: str) -> bool:
    """Whether the text names a spectrum, and not a file."""
    return text in ("flat", "methane") or bool(_BLACK_BODY.fullmatch(text))


def spectrum_in(spectrum: str | ArrayLike | None, microns: np.ndarray) -> np.ndarray:
    """The ratio in each channel, with a mean of one: a contrast is a mean over the channels."""
    if spectrum is None or isinstance(spectrum, str):
        ratios = _named(spectrum or "flat", microns)
    else:
        ratios = real_array("spectrum", spectrum).astype(float).ravel()
    if ratios.shape != microns.shape or not (ratios.min() >= 0 and 0 < ratios.max() < np.inf):
        raise InputError(
            f"spectrum: expected {len(microns)} finite ratios of planet to star, one for each "
            "channel, none below zero and some above."
        )
    return np.maximum(ratios / ratios.mean(), 1e-6)


def _named(name: str, microns: np.ndarray) -> np.ndarray:
    if not is_named(name):
        raise InputError(
            f"spectrum: '{name}' is not known. Give flat, methane, a planet's temperature as in "
            "'1200 K', the planet's and the star's as in '1200 K / 9000 K', or the ratios."
        )
    if name == "flat":
        return np.ones(len(microns))
    if name == "methane":
        steps = np.tanh((microns[:, None, None] - np.array(METHANE_BANDS)) / 0.01)
        return 1 - (1 - METHANE_FLOOR) * (steps[..., 0] - steps[..., 1]).sum(axis=1) / 2
    planet, star = (*map(float, re.findall(r"\d+\.?\d*", name)), STAR_KELVIN)[:2]
    if min(planet, star) < 100:
        raise InputError(f"spectrum: '{name}' is too cold. Give at least 100 K.")
    return np.expm1(_HC_OVER_K / microns / star) / np.expm1(_HC_OVER_K / microns / planet)
