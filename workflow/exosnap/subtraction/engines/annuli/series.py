"""The filtered frames as Fourier series round annuli."""

from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from exosnap.forward_model.filtered import FilteredGrid
from exosnap.model.transforms import Transforms
from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.engines.annuli.binning import bin_frames, bin_weights
from exosnap.subtraction.engines.annuli.polar import Polar

#: The highest azimuthal harmonic of the PSF's shape that is modelled.
HARMONICS = 3


def gram(modes: np.ndarray) -> np.ndarray:
    """The frames' second moments round an annulus, from their (mode, frame) coefficients."""
    parts = np.concatenate([modes.real, modes.imag], dtype=float)
    return 2 * (parts.T @ parts)


def sky_signatures(transforms: Transforms, numbers: np.ndarray) -> np.ndarray:
    """How each of some modes of the sky shows in each frame: turned, smeared and dimmed."""
    m = numbers[:, None]
    smear = np.sinc(m * transforms.smear / (2 * np.pi))
    return np.exp(-1j * m * np.angle(transforms.factor)) * smear * transforms.flux


class Annuli(Polar):
    """A polar form of the grid. Mode 0, the radial profile, is left out as zero.

    Attributes
    ----------
    modes
        The (annulus, mode, frame) coefficients, divided by `scatter`.
    scatter
        A typical frame's r.m.s. departure from the median image, on each annulus.
    lost
        The share of each annulus that no frame has data for.
    """

    def __init__(self, grid: Grid, high_pass: float, low_pass: float) -> None:
        super().__init__(grid)
        self._bins = bin_weights(grid)
        self.grid = bin_frames(grid, self._bins)
        self.filtered = FilteredGrid(self.grid, high_pass, low_pass)
        self.frames = len(self.grid.frames)
        self.modes = np.zeros((len(self.radii), self.counts[-1], self.frames), dtype=np.complex64)
        self.lost, variance = np.transpose([self._read(k) for k in range(len(self.radii))])
        floor = 1e-12 * max(np.abs(self.modes[:, :4]).max(), 1e-15) ** 2
        self.scatter = np.exp(ndimage.gaussian_filter1d(np.log(variance + floor), 1.0) / 2)
        for annulus, count, scatter in zip(self.modes, self.counts, self.scatter, strict=True):
            annulus[:count] /= scatter
        self._turns = np.angle(self._bins @ grid.transforms.factor)
        self._signatures: dict[bool, np.ndarray] = {}

    def holes(self, annulus: int) -> np.ndarray:
        """The (azimuth, frame) mask of missing data, in speckle coordinates."""
        return self.filtered.is_masked(self.grid.missing, self.points(annulus)).T

    @cached_property
    def grams(self) -> np.ndarray:
        """The (annulus, frame, frame) second moments."""
        return np.array([gram(c[:n]) for c, n in zip(self.modes, self.counts, strict=True)])

    def turns(self, backwards: bool) -> np.ndarray:
        """For each frame, the angle in radians from a place on the sky to that in the frame."""
        return -self._turns if backwards else self._turns

    def signatures(self, backwards: bool) -> np.ndarray:
        """How each mode of the sky shows in each frame. Row 0 is mode −`HARMONICS`.

        This is the rotation, the smear, the star's flux and the binning.
        """
        if backwards not in self._signatures:
            transforms = self.grid.transforms.backwards() if backwards else self.grid.transforms
            each = sky_signatures(transforms, np.arange(-HARMONICS, self.counts[-1] + HARMONICS))
            self._signatures[backwards] = np.ascontiguousarray(each @ self._bins.T)
        return self._signatures[backwards]

    def _read(self, annulus: int) -> tuple[float, float]:
        points, count = self.points(annulus), self.counts[annulus]
        values = self.filtered.sample(points, np.arange(self.frames))
        self.modes[annulus, 1:count] = fft.rfft(values, axis=0, norm="forward")[1:count]
        seen = ~self.filtered.is_masked(self.filtered.always_missing, points)
        values = values[seen] if seen.any() else values
        middle = self.frames // 2
        squares = (values - np.sort(values, axis=1)[:, middle, None]) ** 2
        return 1 - seen.mean(), np.sort(squares.mean(axis=0))[middle]
