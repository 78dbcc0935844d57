"""Reasons to look twice at a fitted source."""

import numpy as np
from scipy import special

from exosnap.detection.fit import Fit
from exosnap.detection.guesses import in_field
from exosnap.detection.local_noise import Noise
from exosnap.detection.samples import Samples

_NOISY = 1.3  # times the noise of its annulus, from which a place lies in a noisy patch
_DOUBTED = 0.01  # the probability of the other side, from which a source gets a note
ON_EDGE = 0.5  # px from the end of the image, within which a fit may have been held back
NEAR_EDGE = 0.7  # FWHM from it, within which a peak may be the side lobe of a source beyond


def caution(found: Fit, index: int, patch: float) -> str:
    """The first reason that holds, if any does. `patch` is the factor from `noisy_patch`."""
    source, reach = found.sources[index], 4 * found.view.grid.fwhm
    near = [each.contrast for each in found.sources if abs(each.place - source.place) < reach]
    grid, left = found.view.grid, found.view.samples
    if left.ends_within(source.place, ON_EDGE):
        return "It lies on the edge of the data, or beyond: its place and contrast are unsure."
    if not in_field(source.place, grid):
        return "It lies just outside the field, and is measured because its light reaches in."
    if not found.settled[index]:
        return "The fit did not settle."
    if max(near) > 20 * source.contrast > 0:
        return "It lies beside a far brighter source, and may be what the PSF misses of that."
    if patch > 1:
        return f"Its place is {patch:.1f} times as noisy as its annulus: trust sigma, not the SNR."
    if left.ends_within(source.place, NEAR_EDGE * left.fwhm) and abs(source.place) > 2 * left.fwhm:
        return "It lies near the edge of the data, and may be the side lobe of a source beyond."
    return ""


def noisy_patch(found: Fit, place: complex, free: np.ndarray) -> float:
    """The formal error at a place over that of its annulus, if it lies in a noisy patch; else 1."""
    errors = Samples(found.view.forward.formal_error, found.view.grid.fwhm)
    own, *rest = errors.smooth_at(np.append(place, free))
    ratio = float(own / np.sqrt(np.mean(np.square(rest)))) if rest else 1.0
    return ratio if ratio > _NOISY else 1.0


def other_side(found: Fit, index: int, noise: Noise) -> str:
    """With `mirror`, the two sides' chi-square differ as the squares of their SNRs do."""
    source, response, left = found.sources[index], found.responses[index], found.view.samples
    if not left.mirrored:
        return ""
    sides = np.array([source.place, -source.place])
    seen = response.change.at(response.place * np.array([1, -1])) / response.contrast
    here, there = noise.test(sides, left.at(sides) + source.contrast * seen).snr
    chance = special.expit((there**2 - here**2) / 2)
    if not (there > 0 and chance > _DOUBTED):
        return ""
    return f"It may lie on the far side of the star, with a probability of {min(chance, 0.5):.0%}."
