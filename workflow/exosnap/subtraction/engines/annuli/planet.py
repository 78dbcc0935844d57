"""The forward model on annuli: the modes in which a planet shows."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from exosnap.forward_model.point_source import ForwardModel
from exosnap.preprocessing.filters import PSF_REACH
from exosnap.subtraction.engines.annuli.polar import Polar
from exosnap.subtraction.engines.annuli.series import HARMONICS, Annuli

REACH = 1.7  # of the annuli that a planet is read from, in lambda/D
_FINE = 0.004  # step of the table of the PSF's profile, in lambda/D
_TURNS = 24  # azimuths from which its harmonics are found
_KEPT = 200  # modes, up to which an annulus's planet is kept, so that those take under 20 MB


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


class PlanetModel:
    """Planets on the annuli of one reduction."""

    def __init__(self, annuli: Annuli) -> None:
        self.annuli = annuli
        #: Where a method may keep its estimators for these annuli, from one trial to the next.
        self.estimators: dict[Hashable, Any] = {}
        layout = (annuli.radii.tobytes(), annuli.grid.lambda_over_d)
        self._psf = _psf_on_annuli(annuli.filtered.model, *layout)

    def at(self, annulus: int) -> Planet:
        """A planet on one annulus. Annuli with much less data than that one are not read."""
        annuli = self.annuli
        close, shapes, slope = self._psf.harmonics(annuli, annulus)
        kept = annuli.lost[close] <= annuli.lost[annulus] + 0.1
        if not kept.all():
            close, shapes, slope = close[kept], shapes.compress(kept, axis=1), slope[kept]
        scale = 1 / annuli.scatter[close, None]
        return Planet(close, (shapes.view(float) * scale).view(complex), slope * scale)

    def round_part(self, annulus: int, lit: slice) -> np.ndarray:
        """As `Planet.round_part`, on any annuli within the PSF's reach."""
        first, modes = self._psf.round_part(self.annuli, annulus)
        return np.asarray(
            modes[lit.start - first : lit.stop - first] / self.annuli.scatter[lit, None]
        )


class _PsfOnAnnuli:
    """The filtered PSF's modes, from a radial profile for each of its harmonics."""

    def __init__(self, model: ForwardModel, radii: np.ndarray, lambda_over_d: float) -> None:
        self._radii, self._scale, self._step = radii, lambda_over_d, _FINE * lambda_over_d
        steps = self._step * np.arange(int(PSF_REACH / _FINE))
        values = model.psf_at(np.outer(steps, np.exp(2j * np.pi * np.arange(_TURNS) / _TURNS)))
        profiles = fft.rfft(values, norm="forward")[:, : HARMONICS + 1].T
        self._profiles = np.pad(profiles, ((0, 0), (0, 2)))
        self._gradient = np.gradient(self._profiles[0].real, _FINE)
        self._harmonics: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}
        self._round: dict[int, tuple[int, np.ndarray]] = {}

    def harmonics(self, polar: Polar, annulus: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As a `Planet`, on all the annuli within `REACH`, and before their scatter."""
        if annulus in self._harmonics:
            return self._harmonics[annulus]
        count, (close, offset) = polar.counts[annulus], self._offsets(polar, annulus, REACH)
        distance = np.abs(offset)
        place = self._place(distance)
        images = _interpolated(self._profiles, place)
        direction = offset / np.maximum(distance, 1e-9)
        for harmonic in range(1, HARMONICS + 1):
            images[harmonic:] *= direction
        slope = -self._gradient[np.rint(place).astype(int)] * direction.real
        spectra = fft.fft(np.concatenate([images, slope[None]]), norm="forward")
        spectra[..., 0] = 0
        mirrored = spectra[HARMONICS:0:-1, :, -np.arange(count)].conj()
        shapes = np.ascontiguousarray(np.concatenate([mirrored, spectra[:-1, :, :count]]))
        found = close, shapes, spectra[-1, :, :count].real.copy()
        return self._harmonics.setdefault(annulus, found) if count <= _KEPT else found

    def round_part(self, polar: Polar, annulus: int) -> tuple[int, np.ndarray]:
        """The first annulus within the PSF's reach; and the (annulus, mode) coefficients."""
        if annulus in self._round:
            return self._round[annulus]
        count, (lit, offset) = polar.counts[annulus], self._offsets(polar, annulus, PSF_REACH)
        images = _interpolated(self._profiles[0].real, self._place(np.abs(offset)))
        spectra = fft.rfft(images, norm="forward")[:, :count].real.copy()
        spectra[:, 0] = 0
        found = int(lit[0]), spectra
        return self._round.setdefault(annulus, found) if count <= _KEPT else found

    def _offsets(self, polar: Polar, annulus: int, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """The annuli within so many lambda/D, and their samples' offsets from the planet (px)."""
        radius = self._radii[annulus]
        close = np.flatnonzero(np.abs((self._radii - radius) / self._scale) <= reach)
        return close, np.outer(self._radii[close] / radius, polar.points(annulus)) - radius

    def _place(self, distance: np.ndarray) -> np.ndarray:
        """In the tables, of distances in pixels."""
        return np.minimum(distance / self._step, self._profiles.shape[1] - 2)


@lru_cache(4)
def _psf_on_annuli(model: ForwardModel, radii: bytes, lambda_over_d: float) -> _PsfOnAnnuli:
    """Every reduction of a search, and every injection, asks for the same one."""
    return _PsfOnAnnuli(model, np.frombuffer(radii), lambda_over_d)


def _interpolated(table: np.ndarray, place: np.ndarray) -> np.ndarray:
    cell = place.astype(int)
    low = table[..., cell]
    return np.asarray(low + (place - cell) * (table[..., cell + 1] - low))
