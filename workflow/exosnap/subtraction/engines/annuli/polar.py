"""Annuli round the star, and interpolation from them to pixels."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from exosnap.core.inpainting import nearest_fill
from exosnap.model.parameters import Parameters
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.kernels import sample_image
from exosnap.subtraction.rings import Ring

STEP = 1 / 3  # between annuli, and at most between samples along them, in lambda/D
BEYOND = 2.4  # how far annuli go on outside the field, in lambda/D
INSIDE = 1  # annuli inside the field's inner edge
_PAD = 8  # samples round a table, in which the ends of its spline die away

#: For each direction and annulus, the (azimuth, value) contrasts.
Contrasts = list[list[np.ndarray]]


class RingTask(NamedTuple):
    """Some annuli of one ring to reduce."""

    settings: Parameters
    ring: Ring
    rows: np.ndarray
    directions: tuple[bool, ...]
    values: np.ndarray | None = None  # to try for the radial setting, in place of its own
    formal_error: bool = False  # whether `whole` adds it as a last column


class Polar:
    """Where a grid's annuli lie.

    Attributes
    ----------
    radii
        In pixels.
    field
        The indices of the annuli that cover the field.
    counts
        Each annulus's number of modes. The telescope passes no higher ones.
    """

    def __init__(self, grid: Grid) -> None:
        scale, inner, outer = grid.lambda_over_d, grid.inner_radius, grid.outer_radius
        self._step, self._bounds = STEP * scale, (inner + 1e-6, outer - 1e-6)
        shrunk = inner * (1 - np.abs(grid.transforms.factor).min())  # where red planets lie
        inside = INSIDE + int(np.ceil(shrunk / self._step - 1e-6))
        radii = np.arange(inner - inside * self._step, outer + BEYOND * scale, self._step)
        self.radii = radii[radii > 0.3 * min(scale, inner)]
        within = (self.radii > inner - self._step / 2) & (self.radii < outer + self._step)
        self.field = np.flatnonzero(within)
        self.counts = (2 * np.pi * self.radii / scale).astype(int) + 4
        around = (2 * np.pi * self.radii / self._step).astype(int)
        self._least_samples: list[int] = np.maximum(around, 2 * self.counts + 2).tolist()

    def rows(self, ring: Ring) -> np.ndarray:
        """The field's annuli that belong to a ring. Each belongs to just one."""
        radii = np.clip(self.radii[self.field], *self._bounds)
        return self.field[(radii >= ring.inner) & (radii < ring.outer)]

    def samples(self, annulus: int) -> int:
        """The number of azimuths at which an annulus is sampled."""
        return fft.next_fast_len(self._least_samples[annulus], real=True)

    def points(self, annulus: int) -> np.ndarray:
        """Those samples, as offsets from the star."""
        return np.asarray(self.radii[annulus] * _circle(self.samples(annulus)))

    def table(self, rows: list[np.ndarray]) -> np.ndarray:
        """Values round some annuli, resampled to the width that all share. NaN stays NaN."""
        width = fft.next_fast_len(int(1.5 * self.samples(self.field[-1])), real=True)
        return np.array([_resample(row, width) for row in rows]).reshape(-1, width)

    def to_points(self, first: int, table: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Interpolate a table of consecutive annuli, from `first`, to North-up points."""
        holes, width = np.isnan(table), table.shape[1]
        values = np.full(points.shape, np.nan)
        if holes.all():
            return values
        across = (np.abs(points) - self.radii[first]) / self._step
        inside = (across >= -1) & (across <= len(table))
        around = np.angle(points[inside]) % (2 * np.pi) * width / (2 * np.pi)
        rows = np.clip(np.arange(-_PAD, len(table) + _PAD), 0, len(table) - 1)[:, None]
        columns = np.arange(-_PAD, width + _PAD) % width
        places = around + _PAD + 1j * (across[inside] + _PAD)
        found = sample_image(ndimage.spline_filter(nearest_fill(table)[rows, columns]), places)
        if holes.any():
            holes, gaps = holes[rows, columns], np.zeros(len(places), dtype=bool)
            for y, x in product(*(_cells(each) for each in (places.imag, places.real))):
                gaps |= holes[y, x]
            found[gaps] = np.nan
        values[inside] = found
        return values


def _cells(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The samples on both sides. For a place on a sample, both are that one."""
    return (places + 1e-6).astype(int), (places + 1 - 1e-6).astype(int)


@lru_cache(256)
def _circle(samples: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.arange(samples) / samples)


def _resample(row: np.ndarray, width: int) -> np.ndarray:
    holes = np.isnan(row)
    modes = np.fft.rfft(np.where(holes, 0, row), norm="forward")
    values = np.fft.irfft(modes, width, norm="forward")
    if holes.any():
        places = np.arange(width) * len(row) / width
        ring = np.append(holes, holes[0])
        values[np.interp(places, np.arange(len(ring)), ring) > 0] = np.nan
    return values
