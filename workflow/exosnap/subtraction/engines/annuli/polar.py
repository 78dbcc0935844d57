"""Annuli round the star, and interpolation from them to pixels."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from exosnap.core.inpainting import nearest_fill
from exosnap.model.parameters import Parameters
from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.rings import Ring

STEP = 1 / 3  # between annuli, and at most between samples along them, in lambda/D
BEYOND = 2.4  # how far annuli go on outside the field, in lambda/D
INSIDE = 1  # annuli inside the field's inner edge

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

    def rows(self, ring: Ring) -> np.ndarray:
        """The field's annuli that belong to a ring. Each belongs to just one."""
        radii = np.clip(self.radii[self.field], *self._bounds)
        return self.field[(radii >= ring.inner) & (radii < ring.outer)]

    def samples(self, annulus: int) -> int:
        """The number of azimuths at which an annulus is sampled."""
        around = 2 * np.pi * self.radii[annulus] / self._step
        return fft.next_fast_len(int(max(around, 2 * self.counts[annulus] + 2)), real=True)

    def points(self, annulus: int) -> np.ndarray:
        """Those samples, as offsets from the star."""
        count = self.samples(annulus)
        return self.radii[annulus] * np.exp(2j * np.pi * np.arange(count) / count)

    def table(self, rows: list[np.ndarray]) -> np.ndarray:
        """Values round some annuli, resampled to the width that all share. NaN stays NaN."""
        width = fft.next_fast_len(int(1.5 * self.samples(self.field[-1])), real=True)
        return np.array([_resample(row, width) for row in rows]).reshape(-1, width)

    def to_points(self, first: int, table: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Interpolate a table of consecutive annuli, from `first`, to North-up points."""
        holes, width = np.isnan(table), table.shape[1]
        if holes.all():
            return np.full(points.shape, np.nan)
        pad = ((0, 0), (8, 8))
        across = (np.abs(points) - self.radii[first]) / self._step
        places = [across, np.angle(points) % (2 * np.pi) * width / (2 * np.pi) + 8]
        filled = np.pad(nearest_fill(table) if holes.any() else table, pad, "wrap")
        values = ndimage.map_coordinates(filled.astype(float), places, mode="nearest")
        gaps = ndimage.map_coordinates(
            np.pad(holes, pad, "wrap") * 1.0, places, order=1, mode="nearest"
        )
        return np.where((gaps > 1e-6) | (across < -1) | (across > len(table)), np.nan, values)


def _resample(row: np.ndarray, width: int) -> np.ndarray:
    holes = np.isnan(row)
    values = fft.irfft(fft.rfft(np.nan_to_num(row), norm="forward"), width, norm="forward")
    if holes.any():
        places = np.arange(width) * len(row) / width
        values[np.interp(places, np.arange(len(row)), holes, period=len(row)) > 0] = np.nan
    return values
