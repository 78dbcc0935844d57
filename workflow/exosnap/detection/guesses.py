"""Which peaks of an image may be sources, and which are side lobes or restless speckles."""

import numpy as np

from exosnap.detection.fit import ring_noise
from exosnap.detection.maps import in_units_of_noise, peaks
from exosnap.detection.samples import Samples
from exosnap.forward_model.sources import Source
from exosnap.preprocessing.grid import Grid

PATCH = 3.0  # FWHM; the radius of a place's surroundings
ROUGH = 1.5  # times the noise of their annuli, from which they count as a noisy patch
_CROWD = 2.5  # FWHM from a higher peak, within which a peak waits until that one is gone
_GLARE = 30.0  # SNR of the higher one, from which all but the high and distant peaks wait
_TWIN = (7.0, 0.5)  # SNR, and share of the higher one, from which none waits: each hides the other
_MISFIT = 0.05  # of a subtracted source's peak, that no PSF is known better than
SLACK = 0.2  # FWHM, by which noise may move a peak out of the field
_OUTSIDE = 7.0  # times the noise, from which a peak outside the field is fitted


def first_guesses(left: Samples, sources: list[Source], least_snr: float) -> list[Source]:
    """Peaks of an image without the sources, that neither those nor a higher peak explain."""
    places = peaks(left, 0.6 * least_snr)
    heights, taken = left.at(places), [each.place for each in sources]
    test = left.test(places, heights, taken, skip=1)
    robust = heights / np.array([ring_noise(left, abs(place)) for place in places])
    worthy = (test.snr >= least_snr) | (robust >= 1.3 * least_snr)
    for source in sources:
        worthy &= heights > _leftovers(left, source, places)
    chosen = []
    while worthy.any():
        chosen.append(k := int(np.where(worthy, heights, -np.inf).argmax()))
        apart, bound = np.abs(places - places[k]) / left.fwhm, _lobe(places[k], places, left.fwhm)
        if robust[k] > _GLARE:
            bound = np.where(apart < 8, 1, np.maximum(bound, 0.05))
        twin = (apart > 1) & (robust > _TWIN[0]) & (heights > _TWIN[1] * heights[k])
        worthy &= twin | ((apart > _CROWD) & (heights > bound * heights[k]))
    chosen.sort(key=lambda k: -robust[k])
    return [Source(complex(places[k]), float(heights[k])) for k in chosen]


def in_field(place: complex, grid: Grid, slack: float = 0.0) -> bool:
    """Whether a place lies between the field's radii, or within `slack` FWHM of them."""
    margin = slack * grid.fwhm
    return grid.inner_radius - margin <= abs(place) <= grid.outer_radius + margin


def worth_fitting(left: Samples, guesses: list[Source], grid: Grid) -> list[Source]:
    """Those in the field, and those outside that are bright enough to throw light into it."""
    return [
        each
        for each in guesses
        if in_field(each.place, grid, SLACK)
        or each.contrast > _OUTSIDE * ring_noise(left, abs(each.place))
    ]


def _lobe(source: complex, places: np.ndarray, fwhm: float, core: float = 0) -> np.ndarray:
    """A bound on side lobes, which reach further along the annulus. It is 1 in the core."""
    across = np.abs(np.abs(places) - abs(source)) / fwhm
    apart = np.maximum(np.abs(places - source) / fwhm - core, 0)
    return np.maximum(_falling(apart), 0.15 / (1 + across**3))


def _falling(fwhms: np.ndarray) -> np.ndarray:
    return 1 / (1 + (fwhms / 1.5) ** 3)


def _leftovers(left: Samples, source: Source, places: np.ndarray) -> np.ndarray:
    """How high a wrong PSF may leave peaks round a subtracted source.

    They are about as high as its troughs are deep, and a true source's troughs are far shallower.
    """
    near = np.abs(left.pixels - source.place) < PATCH * left.fwhm
    trough = -left.image[near & (in_units_of_noise(left) < -4)].min(initial=0)
    apart = np.abs(places - source.place) / left.fwhm
    least = np.where(apart < 1, np.inf, _MISFIT * source.contrast * _falling(apart))
    return np.maximum(least, 1.3 * trough * _lobe(source.place, places, left.fwhm, PATCH))


def roughness(left: Samples, place: complex) -> float:
    """The scatter round a place, over that of the same annuli; 1 unless it is a noisy patch."""
    near = np.abs(left.pixels - place) < PATCH * left.fwhm
    radii = np.arange(abs(place) - PATCH * left.fwhm, abs(place) + PATCH * left.fwhm + 1)
    usual = [ring_noise(left, radius) for radius in radii]
    known = near & np.isfinite(left.image)
    ratios = np.abs(left.image[known]) / np.interp(np.abs(left.pixels[known]), radii, usual)
    ratio = 1.48 * float(np.median(ratios)) if ratios.size else 1.0
    return ratio if ratio > ROUGH else 1.0
