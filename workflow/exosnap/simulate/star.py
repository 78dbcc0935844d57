"""The star's light in one exposure: a coherent image through drifting optics, and a halo."""

from __future__ import annotations

import math

import numpy as np

from exosnap.simulate.aberrations import DriftingScreen
from exosnap.simulate.atmosphere import Halo, smooth_halo
from exosnap.simulate.optics import Telescope
from exosnap.simulate.settings import Simulation

PSF_RADIUS = 6.0  # lambda/D
PSF_SAMPLES = 8  # moments of the sequence that the PSF averages
STEPS_PER_LIFETIME = 4
MOST_STEPS = 16  # in one exposure


class Star:
    """Makes images whose pixels hold shares of the star's light."""

    def __init__(self, settings: Simulation, seed: tuple[int, ...]) -> None:
        self._settings = settings
        self._telescope = Telescope(settings, settings.size)
        aperture = self._telescope.aperture
        self._flat = np.zeros(aperture.shape, dtype=complex)
        self._halo = Halo(settings, self._telescope.image(self._flat))
        self._screens = [
            (settings.radians(each.rms_nm), DriftingScreen(aperture, each.lifetime_s, (*seed, i)))
            for i, each in enumerate(settings.aberrations)
        ]
        shortest = min((each.lifetime_s for each in settings.aberrations), default=math.inf)
        steps = min(1 + int(STEPS_PER_LIFETIME * settings.exposure_s / shortest), MOST_STEPS)
        self._moments_s = settings.exposure_s * ((np.arange(steps) + 0.5) / steps - 0.5)

    def expose(self, time_s: float, strehl: float, rng: np.random.Generator) -> np.ndarray:
        """The exposure centred on `time_s`, of whose light turbulence leaves `strehl` coherent."""
        dx, dy = self._settings.jitter * rng.standard_normal(2)
        tilt = 2 * np.pi * (dx * self._telescope.x + dy * self._telescope.y)
        coherent = [
            self._telescope.image(self._error(moment) + tilt, self._settings.coronagraph)
            for moment in time_s + self._moments_s
        ]
        return strehl * np.mean(coherent, axis=0) + (1 - strehl) * self._halo.draw(rng)

    def psf(self, times_s: np.ndarray, strehl: float) -> np.ndarray:
        """The unocculted star, averaged over the sequence, in a stamp of odd size."""
        size = 2 * math.ceil(PSF_RADIUS * self._settings.lambda_over_d) + 1
        camera = Telescope(self._settings, size)
        moments = np.linspace(times_s[0], times_s[-1], PSF_SAMPLES)
        coherent = np.mean([camera.image(self._error(moment)) for moment in moments], axis=0)
        return strehl * coherent + (1 - strehl) * smooth_halo(size, self._settings.lambda_over_d)

    def _error(self, time_s: float) -> np.ndarray:
        return sum((rms * screen.at(time_s) for rms, screen in self._screens), self._flat)
