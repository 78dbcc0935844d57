"""The one rule by which the blind test scores the maps of all programs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from astropy.stats import mad_std
from scipy import ndimage, stats

import peers
from blind_field import INNER, OUTER, offsets
from exosnap.simulate import Observation

WIDTHS = (7, 15)  # pixels, of the rings by whose scatter a peer's map may be divided
SOURCE = 3.0  # the SNR above which a source may be left out of that scatter
CLOSE = 3.0  # lambda/D


@dataclass(frozen=True)
class Peaks:
    """The heights of the planets' peaks and of the false ones, with separations in lambda/D."""

    planets: np.ndarray  # rows of (height, separation); a planet with no peak has -inf
    false: np.ndarray  # the same

    def within(self, inner: float, outer: float) -> "Peaks":
        both = (self.planets, self.false)
        return Peaks(*(each[(each[:, 1] >= inner) & (each[:, 1] < outer)] for each in both))

    def threshold(self, allowed: int) -> float:
        """The lowest one that lets through no more than this many false detections."""
        heights = np.sort(self.false[:, 0])[::-1]
        return heights[allowed] if allowed < len(heights) else -np.inf

    def found(self, threshold: float) -> int:
        return int(np.count_nonzero(self.planets[:, 0] > threshold))

    def found_with(self, allowed: int) -> int:
        return self.found(self.threshold(allowed))

    def best_f1(self) -> float:
        """The harmonic mean of precision and recall, at the threshold that makes it highest."""
        count = len(self.planets)
        found = np.array([self.found_with(allowed) for allowed in range(count + 1)])
        return float(np.max(2 * found / np.maximum(found + np.arange(count + 1) + count, 1)))


def pooled(many: Iterable[Peaks]) -> Peaks:
    planets, false = zip(*((each.planets, each.false) for each in many), strict=True)
    return Peaks(np.concatenate(planets), np.concatenate(false))


def peaks(image: np.ndarray, case: Observation) -> Peaks:
    """A peak is the highest pixel within a FWHM. It is true if a planet lies within a FWHM."""
    grid, fwhm, scale = offsets(len(image)), peers.fwhm(case), case.lambda_over_d
    field = (abs(grid) >= INNER * scale) & (abs(grid) <= OUTER * scale)
    image = np.where(field & (image > 0), image, -np.inf)
    highest = ndimage.maximum_filter(image, footprint=abs(offsets(2 * int(fwhm) + 1)) <= fwhm)
    top = (image == highest) & (image > 0)
    heights, places = image[top], grid[top]
    truth = np.array([complex(*planet.offset()) for planet in case.planets], dtype=complex)
    near = abs(truth[:, None] - places) <= fwhm
    best = np.where(near, heights, -np.inf).max(axis=1, initial=-np.inf)
    false = np.column_stack([heights, abs(places) / scale])[~near.any(axis=0)]
    return Peaks(np.column_stack([best, abs(truth) / scale]), false)


def versions(image: np.ndarray, case: Observation) -> dict[str, np.ndarray]:
    """A peer's map as it is and normalised by radius, with and without a small-sample penalty."""
    radius = abs(offsets(len(image)))
    made = {"as it is": image}
    for width in WIDTHS:
        robust = image / _scatter(image, width, case, mad_std)
        empty = ndimage.distance_transform_edt(robust < SOURCE) > peers.fwhm(case)
        cleared = image / _scatter(np.where(empty, image, np.nan), width, case, np.std)
        made[f"over rings of {width} px"] = robust
        made[f"over rings of {width} px without sources"] = cleared
    freedom = np.maximum(2 * np.pi * radius / peers.fwhm(case) - 2, 1)
    return made | {
        f"{name}, penalised": stats.norm.isf(stats.t.sf(each, freedom).clip(1e-300))
        for name, each in made.items()
    }


def _scatter(image: np.ndarray, width: int, case: Observation, spread: Callable) -> np.ndarray:
    """The spread of the finite pixels in a ring round each radius."""
    radius = abs(offsets(len(image)))
    inner, outer = INNER * case.lambda_over_d, OUTER * case.lambda_over_d
    field = (radius >= inner) & (radius <= outer) & np.isfinite(image)
    radii = np.arange(inner, outer)
    profile = np.array([spread(image[field & (abs(radius - each) <= width / 2)]) for each in radii])
    return np.interp(radius, radii, np.where(profile > 0, profile, np.inf))
