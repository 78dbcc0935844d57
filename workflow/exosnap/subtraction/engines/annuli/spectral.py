"""The matched filter over all channels and frames, for any spectrum or for each channel alone."""

from functools import cached_property
from threading import Lock

import numpy as np
from scipy import fft

from exosnap.forward_model.filtered import read_mask
from exosnap.forward_model.point_source import ForwardModel
from exosnap.model.parameters import Parameters
from exosnap.preprocessing.filters import PSF_REACH, BandPass
from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.engines.annuli.polar import Polar
from exosnap.subtraction.engines.annuli.series import sky_signatures
from exosnap.subtraction.engines.annuli.spectral_modes import Modes
from exosnap.subtraction.engines.annuli.spectral_noise import FOLDS, GROUP, Weighted, weigh

REACH = 2.6  # of the annuli that a planet is read from in each channel, in lambda/D
#: Where less than this share of the weight falls on data, the image is NaN.
MIN_COVERAGE = 0.7
_FINE = 0.01  # step of the tables of the PSFs' profiles, in lambda/D


class SpectralFilter:
    """A grid of several channels on annuli, seen through one filter. Alpha is never swept."""

    def __init__(self, grid: Grid, high_pass: float, low_pass: float, modes: Modes) -> None:
        self.grid, self.polar, self._modes = grid, Polar(grid), modes
        self._model = ForwardModel(grid, BandPass.design(grid, high_pass, low_pass))
        self._transforms = (grid.transforms, grid.transforms.backwards())
        self._each = len(grid.frames) // grid.channels
        numbers = np.arange(1, self.polar.counts[-1])
        sky = np.array(
            [sky_signatures(transforms[: self._each], numbers) for transforms in self._transforms]
        )
        self._sky = sky @ self._modes.bins.T / grid.spectrum[0]
        self._groups: dict[tuple[int, tuple[str, ...], float, bool], Weighted] = {}
        self._locks = [Lock() for _ in self.polar.radii[::GROUP]]

    def fit(
        self,
        settings: Parameters,
        annulus: int,
        backwards: bool,
        spectra: np.ndarray,
        formal_error: bool = False,
    ) -> np.ndarray:
        """The (azimuth, spectrum) amplitudes of (channel, spectrum) spectra, fitted together.

        The formal error of each, if it were fitted alone, can follow in further columns.
        """
        flux, information = self._normal_equations(settings, annulus, backwards)
        series = fft.irfft(flux @ spectra, self.polar.samples(annulus), axis=0, norm="forward")
        matrix = spectra.T @ information @ spectra
        known = np.diag(matrix) > 1e-6 * np.diag(matrix).max()
        found = np.full(series.shape, np.nan)
        if known.any():
            found[:, known] = np.linalg.solve(matrix[np.ix_(known, known)], series[:, known].T).T
        weights = np.diag(information)[:, None] * spectra**2
        share = self._coverage(annulus, backwards) @ weights / (weights.sum(axis=0) + 1e-300)
        share = np.where(share >= MIN_COVERAGE, share, np.nan)
        if not formal_error:
            return found / share
        return np.hstack([found / share, (np.diag(matrix) * share + 1e-300) ** -0.5])

    def _normal_equations(
        self, settings: Parameters, annulus: int, backwards: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (mode, channel) matched filter, and its (channel, channel) response."""
        first, shapes = self._planet(annulus, backwards)
        count, channels = shapes.shape[1:]
        flux = np.zeros((count + 1, channels), dtype=complex)
        information = np.zeros((channels, channels))
        numbers = range(first // GROUP, (first + len(shapes) - 1) // GROUP + 1)
        for number in numbers:  # threads need much the same groups, and share their making
            if not self._locks[number].locked():
                self._group(number, settings)
        for number in numbers:
            group = self._group(number, settings)
            mine = (group.annuli >= first) & (group.annuli < first + len(shapes))
            most = min(count, group.strength.shape[1])
            light = shapes[group.annuli[mine] - first, :most][..., group.channels]
            data = group.flux[int(backwards), mine, :most]
            flux[1 : most + 1, group.channels] += (light * data).sum(axis=0)
            lit = np.flatnonzero(light.any(axis=(0, 1)))
            block = np.ix_(group.channels[lit], group.channels[lit])
            for fold, basis in enumerate(group.bases[:, lit]):
                at = slice(fold, most, FOLDS)
                part = light[:, at][..., lit].swapaxes(0, 1)
                between = (basis * group.strength[int(backwards), at, None]) @ basis.T
                information[block] += 2 * (between * (part.swapaxes(1, 2) @ part)).sum(axis=0)
        return flux, information

    def _group(self, number: int, settings: Parameters) -> Weighted:
        scale = self.grid.lambda_over_d
        alpha = settings.radial_at(self.polar.radii[GROUP * number] / scale)
        key = (number, settings.use, alpha, settings.mirror)
        with self._locks[number]:
            if key not in self._groups:
                self._groups[key] = weigh(
                    self._modes, self.polar, number, self._sky, scale, *key[1:]
                )
        return self._groups[key]

    @cached_property
    def _profiles(self) -> np.ndarray:
        """Each channel's filtered PSF, averaged in azimuth."""
        radii = self.grid.lambda_over_d * np.arange(0, PSF_REACH + 3 * _FINE, _FINE)
        points = np.outer(radii, np.exp(2j * np.pi * np.arange(12) / 12))
        channels = range(self.grid.channels)
        return np.array([self._model.psf_at(points, index).mean(axis=1) for index in channels])

    def _planet(self, annulus: int, backwards: bool) -> tuple[int, np.ndarray]:
        """The first annulus that a planet lights; its (annulus, mode from 1, channel) shapes."""
        polar, scale = self.polar, self.grid.lambda_over_d
        places = polar.radii[annulus] * np.abs(self._transforms[backwards].factor[:: self._each])
        near, channel = np.nonzero(np.abs(polar.radii[:, None] - places) <= REACH * scale)
        half = polar.samples(annulus) // 2  # the shapes are even in azimuth
        own, other = places[channel, None], polar.radii[near, None]
        cosines = np.cos(np.pi * np.arange(half + 1) / half)
        distance = np.sqrt(np.abs(own**2 + other**2 - 2 * own * other * cosines))
        place = np.minimum(distance / (_FINE * scale), self._profiles.shape[1] - 2)
        cell = place.astype(int)
        low, high = (self._profiles[channel[:, None], cell + step] for step in (0, 1))
        count = polar.counts[annulus]
        series = fft.dct(low + (place - cell) * (high - low), 1)[:, 1:count] / (2 * half)
        series *= self._modes.gain[near, None] * (np.arange(1, count) < polar.counts[near, None])
        shapes = np.zeros((near[-1] - near[0] + 1, count - 1, len(places)))
        shapes[near - near[0], :, channel] = series
        return int(near[0]), shapes

    def _coverage(self, annulus: int, backwards: bool) -> np.ndarray:
        """For each (azimuth, channel), the share of the frames that have data at a planet."""
        transforms, points = self._transforms[backwards], self.polar.points(annulus)
        share = np.ones((len(points), self.grid.channels))
        for channel, frames in enumerate(transforms.targets.reshape(self.grid.channels, -1)):
            radius = abs(points[0] * transforms.factor[frames[0]])
            if self._modes.lost[np.abs(self.polar.radii - radius).argmin(), channel] > 0:
                mask = self.grid.missing[frames[0]] & self.grid.missing[frames[-1]]
                places = np.outer(points, transforms.factor[frames])
                share[:, channel] -= read_mask(self.grid, mask, places).mean(axis=1)
        return share
