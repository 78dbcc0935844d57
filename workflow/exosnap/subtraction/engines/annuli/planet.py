"""The forward model on annuli: the modes in which a planet shows."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from exosnap.forward_model.point_source import ForwardModel
from exosnap.preprocessing.filters import PSF_REACH
from exosnap.subtraction.engines.annuli.series import HARMONICS, Annuli

REACH = 1.7  # of the annuli that a planet is read from, in lambda/D
_FINE = 0.004  # step of the table of the PSF's profile, in lambda/D
_TURNS = 24  # azimuths from which its harmonics are found


@dataclass(frozen=True)
class Planet:
    """A planet of unit contrast at azimuth zero, in the units of `Annuli.modes`.

    `shapes` is (harmonic, annulus, mode), for the harmonics −`HARMONICS` to `HARMONICS` of the
    PSF. At azimuth θ, a harmonic h shows in mode m with the phase exp(−i (m − h) θ).
    """

    near: np.ndarray  # the indices of the annuli
    shapes: np.ndarray
    slope: np.ndarray  # of `round_part`, as the planet moves outwards by lambda/D

    @property
    def round_part(self) -> np.ndarray:
        """The (annulus, mode) coefficients of the PSF's azimuthal mean. They are real."""
        return self.shapes[HARMONICS].real


@lru_cache(2)
def _profiles(model: ForwardModel, step: float) -> np.ndarray:
    """The (harmonic, radius) table of the PSF. Every reduction of a fit asks for the same one."""
    radii = step * np.arange(int(PSF_REACH / _FINE))
    values = model.psf_at(np.outer(radii, np.exp(2j * np.pi * np.arange(_TURNS) / _TURNS)))
    return np.pad(fft.rfft(values, norm="forward")[:, : HARMONICS + 1].T, ((0, 0), (0, 2)))


class PlanetModel:
    """The filtered PSF, as a radial profile for each of its harmonics."""

    def __init__(self, annuli: Annuli) -> None:
        self.annuli = annuli
        self._step = _FINE * annuli.grid.lambda_over_d
        self._profiles = _profiles(annuli.filtered.model, self._step)
        self._gradient = np.gradient(self._profiles[0].real, _FINE)

    def at(self, annulus: int) -> Planet:
        """A planet on one annulus. Annuli with much less data than that one are not read."""
        annuli = self.annuli
        radius, count = annuli.radii[annulus], annuli.counts[annulus]
        close = np.abs(annuli.radii - radius) <= REACH * annuli.grid.lambda_over_d
        near = np.flatnonzero(close & (annuli.lost <= annuli.lost[annulus] + 0.1))
        offset = np.outer(annuli.radii[near] / radius, annuli.points(annulus)) - radius
        distance = np.abs(offset)
        place = self._place(distance)
        images = _interpolated(self._profiles, place)
        direction = offset / np.maximum(distance, 1e-9)
        for harmonic in range(1, HARMONICS + 1):
            images[harmonic:] *= direction
        slope = -self._gradient[np.rint(place).astype(int)] * direction.real
        spectra = fft.fft(np.concatenate([images, slope[None]]), norm="forward")
        spectra /= annuli.scatter[near, None]
        spectra[..., 0] = 0
        mirrored = spectra[HARMONICS:0:-1, :, -np.arange(count)].conj()
        shapes = np.concatenate([mirrored, spectra[:-1, :, :count]])
        return Planet(near, shapes, spectra[-1, :, :count].real)

    def round_part(self, annulus: int, lit: np.ndarray) -> np.ndarray:
        """As `Planet.round_part`, on any annuli."""
        annuli = self.annuli
        radius, points = annuli.radii[annulus], annuli.points(annulus)
        distance = np.abs(np.outer(annuli.radii[lit] / radius, points) - radius)
        images = _interpolated(self._profiles[0].real, self._place(distance))
        spectra = fft.rfft(images, norm="forward")[:, : annuli.counts[annulus]].real
        spectra[:, 0] = 0
        return np.asarray(spectra / annuli.scatter[lit, None])

    def _place(self, distance: np.ndarray) -> np.ndarray:
        """In the tables, of distances in pixels."""
        return np.minimum(distance / self._step, self._profiles.shape[1] - 2)


def _interpolated(table: np.ndarray, place: np.ndarray) -> np.ndarray:
    cell = place.astype(int)
    low = table[..., cell]
    return np.asarray(low + (place - cell) * (table[..., cell + 1] - low))
