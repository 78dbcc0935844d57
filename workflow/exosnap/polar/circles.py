"""The filtered frames as Fourier series round circles."""

from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from exosnap.grid import Grid
from exosnap.grid.filtered import FilteredGrid
from exosnap.holes import nearest_fill
from exosnap.polar.binning import bin_frames

STEP = 1 / 3  # between circles, and at most between samples along them, in lambda/D
BEYOND = 2.4  # how far circles go on outside the field, in lambda/D
INSIDE = 1  # circles inside the field's inner edge
#: The highest azimuthal harmonic of the PSF's shape that is modelled.
HARMONICS = 3


def gram(modes: np.ndarray) -> np.ndarray:
    """The frames' second moments round a circle, from their (mode, frame) coefficients."""
    parts = np.concatenate([modes.real, modes.imag], dtype=float)
    return 2 * (parts.T @ parts)


class Circles:
    """A polar form of the grid. Mode 0, the radial profile, is left out as zero.

    Attributes
    ----------
    radii
        In pixels.
    field
        The indices of the circles that cover the field.
    counts
        Each circle's number of modes. The telescope passes no higher ones.
    modes
        The (circle, mode, frame) coefficients, divided by `scatter`.
    scatter
        A typical frame's r.m.s. departure from the median image, on each circle.
    lost
        The share of each circle that no frame has data for.
    """

    def __init__(self, grid: Grid, high_pass: float, low_pass: float) -> None:
        self.grid, self._bins = bin_frames(grid)
        self.filtered = FilteredGrid(self.grid, high_pass, low_pass)
        scale, step = grid.lambda_over_d, STEP * grid.lambda_over_d
        radii = np.arange(
            grid.inner_radius - INSIDE * step, grid.outer_radius + BEYOND * scale, step
        )
        self.radii = radii[radii > 0.3 * min(scale, grid.inner_radius)]
        within = (self.radii > grid.inner_radius - step / 2) & (
            self.radii < grid.outer_radius + step
        )
        self.field = np.flatnonzero(within)
        self.counts = (2 * np.pi * self.radii / scale).astype(int) + 4
        self.frames = len(self.grid.frames)
        self.modes = np.zeros((len(self.radii), self.counts[-1], self.frames), dtype=np.complex64)
        self.lost, variance = np.transpose([self._read(k) for k in range(len(self.radii))])
        floor = 1e-12 * max(np.abs(self.modes[:, :4]).max(), 1e-15) ** 2
        self.scatter = np.exp(ndimage.gaussian_filter1d(np.log(variance + floor), 1.0) / 2)
        for circle, count, scatter in zip(self.modes, self.counts, self.scatter, strict=True):
            circle[:count] /= scatter
        self._turns = np.angle(self._bins @ grid.transforms.factor)
        self._signatures: dict[bool, np.ndarray] = {}

    def samples(self, circle: int) -> int:
        """The number of azimuths at which a circle is sampled."""
        around = 2 * np.pi * self.radii[circle] / (STEP * self.grid.lambda_over_d)
        return fft.next_fast_len(int(max(around, 2 * self.counts[circle] + 2)), real=True)

    def points(self, circle: int) -> np.ndarray:
        """Those samples, as offsets from the star."""
        count = self.samples(circle)
        return self.radii[circle] * np.exp(2j * np.pi * np.arange(count) / count)

    def holes(self, circle: int) -> np.ndarray:
        """The (azimuth, frame) mask of missing data, in speckle coordinates."""
        return self.filtered.is_masked(self.grid.missing, self.points(circle)).T

    @cached_property
    def grams(self) -> np.ndarray:
        """The (circle, frame, frame) second moments."""
        return np.array([gram(c[:n]) for c, n in zip(self.modes, self.counts, strict=True)])

    def turns(self, backwards: bool) -> np.ndarray:
        """For each frame, the angle in radians from a place on the sky to that in the frame."""
        return -self._turns if backwards else self._turns

    def signatures(self, backwards: bool) -> np.ndarray:
        """How each mode of the sky shows in each frame. Row 0 is mode −`HARMONICS`.

        This is the rotation, the smear, the star's flux and the binning.
        """
        if backwards not in self._signatures:
            moves = self.grid.transforms.backwards() if backwards else self.grid.transforms
            m = np.arange(-HARMONICS, self.counts[-1] + HARMONICS)[:, None]
            smear = np.sinc(m * moves.smear / (2 * np.pi))
            each = np.exp(-1j * m * np.angle(moves.factor)) * smear * moves.flux
            self._signatures[backwards] = np.ascontiguousarray(each @ self._bins.T)
        return self._signatures[backwards]

    def to_points(self, rows: list[np.ndarray], points: np.ndarray) -> np.ndarray:
        """Interpolate values round the field's circles to North-up points. NaN stays NaN."""
        width = fft.next_fast_len(int(1.5 * len(rows[-1])), real=True)
        table = np.array([_resample(row, width) for row in rows])
        holes = np.isnan(table)
        if holes.all():
            return np.full(points.shape, np.nan)
        pad = ((0, 0), (8, 8))
        across = (np.abs(points) - self.radii[self.field[0]]) / (STEP * self.grid.lambda_over_d)
        places = [across, np.angle(points) % (2 * np.pi) * width / (2 * np.pi) + 8]
        filled = np.pad(nearest_fill(table) if holes.any() else table, pad, "wrap")
        values = ndimage.map_coordinates(filled, places, mode="nearest")
        gaps = ndimage.map_coordinates(
            np.pad(holes, pad, "wrap") * 1.0, places, order=1, mode="nearest"
        )
        return np.where(gaps > 1e-6, np.nan, values)

    def _read(self, circle: int) -> tuple[float, float]:
        points, count = self.points(circle), self.counts[circle]
        values = self.filtered.sample(points, np.arange(self.frames))
        self.modes[circle, 1:count] = fft.rfft(values, axis=0, norm="forward")[1:count]
        seen = ~self.filtered.is_masked(self.filtered.always_missing, points)
        values = values[seen] if seen.any() else values
        middle = self.frames // 2
        squares = (values - np.sort(values, axis=1)[:, middle, None]) ** 2
        return 1 - seen.mean(), np.sort(squares.mean(axis=0))[middle]


def _resample(row: np.ndarray, width: int) -> np.ndarray:
    holes = np.isnan(row)
    values = fft.irfft(fft.rfft(np.nan_to_num(row), norm="forward"), width, norm="forward")
    if holes.any():
        places = np.arange(width) * len(row) / width
        values[np.interp(places, np.arange(len(row)), holes, period=len(row)) > 0] = np.nan
    return values
