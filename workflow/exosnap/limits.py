"""The 5-sigma contrast curve, with the small-sample correction of Mawet et al. (2014)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from exosnap.holes import nearest_fill

FALSE_ALARM = float(special.ndtr(-5.0))  # at one position
MIN_SAMPLES = 4
MASK = 1.0  # radius round a source, in FWHM
_STARTS = 8  # turns of the set of samples, over which their variance is averaged


@dataclass(frozen=True)
class Limit:
    """The limit at one separation. Where there is none, it is NaN and `note` says why."""

    separation_px: float
    contrast: float
    noise: float
    threshold: float  # contrast / noise
    n_samples: int
    note: str = ""


def threshold(samples: int, false_alarm: float = FALSE_ALARM) -> float:
    """How far one of so many samples must exceed the mean of the rest, in their scatter."""
    others = samples - 1
    return float(-special.stdtrit(others - 1, false_alarm) * np.sqrt(1 + 1 / others))


def contrast_curve(
    image: np.ndarray,
    center: tuple[float, float],
    fwhm: float,
    sources: Sequence[complex] = (),
    mirrored: bool = False,
) -> list[Limit]:
    """Limits from one FWHM (px) outwards, every half FWHM, for an image in contrast units.

    `sources` are offsets from the star, x + iy, at which not to measure the noise. In a
    `mirrored` image, opposite samples are not independent, and count as one.
    """
    samples = Samples(image, center, fwhm, mirrored)
    reach = min(*center, image.shape[1] - 1 - center[0], image.shape[0] - 1 - center[1])
    radii = np.arange(fwhm, max(reach, 1.01 * fwhm), fwhm / 2)
    return [samples.limit(radius, sources) for radius in radii.tolist()]


class Samples:
    """An image that can be read between its pixels, at offsets from the star."""

    def __init__(
        self, image: np.ndarray, center: tuple[float, float], fwhm: float, mirrored: bool = False
    ) -> None:
        self._copies = 2 if mirrored else 1
        self._center, self._fwhm = complex(*center), fwhm
        self._holes = np.isnan(image) * 1.0
        self._spline = ndimage.spline_filter(np.nan_to_num(nearest_fill(image)).astype(float))

    def at(self, points: np.ndarray) -> np.ma.MaskedArray:
        """The values, masked where there are no data."""
        places = [points.imag + self._center.imag, points.real + self._center.real]
        values = ndimage.map_coordinates(self._spline, places, prefilter=False, mode="mirror")
        missing = ndimage.map_coordinates(self._holes, places, order=1, cval=1.0) > 1e-6
        return np.ma.masked_array(values, missing)

    def limit(self, radius: float, sources: Sequence[complex], mask: float = MASK) -> Limit:
        """The limit from samples one FWHM apart, and at least `mask` FWHM from any source."""
        count = int(2 * np.pi * radius / self._fwhm)
        turns = (np.arange(count) + np.arange(_STARTS)[:, None] / _STARTS) / count
        points = radius * np.exp(2j * np.pi * turns)
        lit = (np.abs(points[..., None] - np.array(sources)) < mask * self._fwhm).any(axis=-1)
        values = np.ma.masked_where(lit, self.at(points))
        counts = values.count(axis=1)
        samples = int(np.median(counts))
        share = samples / count
        samples //= self._copies
        if samples < MIN_SAMPLES:
            note = "too few pixels: outside the field or masked or no planet light survives"
            return Limit(radius, np.nan, np.nan, np.nan, samples, note)
        noise = float(np.sqrt(values[counts > 1].var(axis=1, ddof=1).mean()))
        note = f"from the {share:.0%} of the circle that has data and no source"
        factor = threshold(samples)
        return Limit(radius, factor * noise, noise, factor, samples, note if share < 1 else "")
