"""An image read between its pixels, and the small-sample test of Mawet et al. (2014)."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from exosnap.core.geometry import offsets
from exosnap.core.inpainting import nearest_fill
from exosnap.core.statistics import FIVE_SIGMA
from exosnap.preprocessing.kernels import sample_image

MIN_SAMPLES = 4  # on an annulus, with the one that is tested
MASK = 1.0  # radius round a source, in FWHM, in which no noise is measured
_MARGIN = 4  # px beyond the image, into which it is mirrored
_ENOUGH = 0.6  # share of the data that the annuli beside it have


def threshold(samples: int, false_alarm: float = FIVE_SIGMA) -> float:
    """How far one of so many samples must exceed the mean of the rest, in their scatter."""
    others = samples - 1
    return float(-special.stdtrit(others - 1, false_alarm) * np.sqrt(1 + 1 / others))


class Test(NamedTuple):
    """Student's t, and the number of other samples that it was judged against."""

    snr: np.ndarray
    others: np.ndarray

    @property
    def probability(self) -> np.ndarray:
        """That noise gives so high a value at one position."""
        return special.stdtr(np.maximum(self.others - 1, 1), -self.snr)

    @property
    def sigma(self) -> np.ndarray:
        """The Gaussian deviate that is as improbable."""
        tail = special.stdtr(np.maximum(self.others - 1, 1), -np.abs(self.snr))
        return -np.sign(self.snr) * special.ndtri(np.maximum(tail, 1e-300))


class Samples:
    """A star-centred image. In a `mirrored` one, opposite samples count as one."""

    def __init__(self, image: np.ndarray, fwhm: float, mirrored: bool = False) -> None:
        self.image, self.fwhm, self.mirrored = image, fwhm, mirrored
        self.copies = 2 if mirrored else 1
        self._center = complex(len(image) // 2, len(image) // 2)
        holes = np.pad(np.isnan(image), 1, constant_values=True)
        self._holes = holes[1:, 1:] | holes[:-1, 1:] | holes[1:, :-1] | holes[:-1, :-1]

    @cached_property
    def _spline(self) -> np.ndarray:
        spline = ndimage.spline_filter(np.nan_to_num(nearest_fill(self.image)).astype(float))
        return np.pad(spline, _MARGIN, "reflect")

    @cached_property
    def pixels(self) -> np.ndarray:
        """Each pixel's offset from the star."""
        return offsets(self.image.shape, (self._center.real, self._center.imag))

    def smooth_at(self, points: np.ndarray) -> np.ndarray:
        """The values at offsets from the star, x + iy, carried on into the holes."""
        places = np.ravel(points + (self._center + _MARGIN * (1 + 1j)))
        return np.asarray(sample_image(self._spline, places).reshape(np.shape(points)))

    def at(self, points: np.ndarray) -> np.ndarray:
        """The values, with NaN where there are no data."""
        rows, columns = (
            np.minimum(np.maximum((part + 1).astype(int), 0), len(self._holes) - 1)
            for part in ((points + self._center).imag, (points + self._center).real)
        )
        return np.where(self._holes[rows, columns], np.nan, self.smooth_at(points))

    def ends_within(self, place: complex, reach: float) -> bool:
        """Whether there is a place without data so many pixels from this one, or half as many."""
        around = np.outer([0.5, 1], np.exp(2j * np.pi * np.arange(16) / 16))
        return bool(np.isnan(self.at(place + reach * around)).any())

    def count(self, radius: np.ndarray) -> np.ndarray:
        """How many samples fit round an annulus, one FWHM apart."""
        return np.maximum(2 * np.pi * radius / self.fwhm, 1).astype(int)

    def well_sampled(self, radius: float) -> float:
        """That radius; or on a ragged edge, the nearest within half a FWHM that has more data."""
        radii = radius + self.fwhm * np.array([0, -1, 1, -2, 2, -3, 3, -4, 4]) / 8
        around = np.exp(2j * np.pi * np.arange(100) / 100)
        if np.isfinite(self.at(radius * around)).mean() >= _ENOUGH:
            return radius
        shares = np.isfinite(self.at(np.outer(radii, around))).mean(axis=1)
        return float(radii[np.argmax(shares >= _ENOUGH * shares.max())])

    def images_of(self, *places: complex) -> list[complex]:
        """The places of some sources, and those of any twins."""
        return [sign * each for sign in (1, -1)[: self.copies] for each in places]

    def clear_of(self, points: np.ndarray, sources: Sequence[complex]) -> np.ndarray:
        """The values, with NaN also beside the sources and any twins."""
        values = self.at(points)
        for place in self.images_of(*sources):
            values[np.abs(points - place) < MASK * self.fwhm] = np.nan
        return values

    def test(
        self, points: np.ndarray, values: np.ndarray, sources: Sequence[complex] = (), skip: int = 0
    ) -> Test:
        """Judge each value against this image round the annulus of its point.

        `skip` samples on each side of it are left out, where its own side lobes lie.
        """
        snr, others = np.full(len(points), np.nan), np.zeros(len(points), dtype=int)
        counts = self.count(np.abs(points))
        for count in np.unique(counts[counts >= MIN_SAMPLES]).tolist():
            at, gap = np.flatnonzero(counts == count), min(skip, (count - MIN_SAMPLES) // 2)
            turns = np.exp(2j * np.pi * np.arange(1 + gap, count - gap) / count)
            noise = np.ma.masked_invalid(self.clear_of(np.outer(points[at], turns), sources))
            others[at] = n = (noise.count(axis=1) + 1) // self.copies - 1
            scatter = noise.std(axis=1, ddof=1) * np.sqrt(1 + 1 / np.maximum(n, 1))
            ratio = ((values[at] - noise.mean(axis=1)) / scatter).filled(np.nan)
            snr[at] = np.where(noise.count(axis=1) >= MIN_SAMPLES - 1, ratio, np.nan)
        return Test(snr, others)

    def test_source(self, place: complex, value: float, sources: Sequence[complex]) -> Test:
        """As `test`, for one place, which may be that of one of the sources."""
        rest = [each for each in sources if abs(each - place) > self.fwhm / 2]
        point = place * self.well_sampled(abs(place)) / abs(place)
        return self.test(np.array([point]), np.array([value]), rest)
