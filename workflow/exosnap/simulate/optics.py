"""Broadband propagation from the Keck pupil to the detector, with HCIPy."""

from __future__ import annotations

import math

import hcipy
import numpy as np

from exosnap.simulate.settings import Simulation

PUPIL_WIDTH = 1.095  # from corner to corner, in units of the nominal 10 m diameter D
WAVELENGTH_COUNT = 5


class Telescope:
    """Forms square images, `size` pixels on a side, with the star in the middle."""

    def __init__(self, settings: Simulation, size: int, samples: int = 0) -> None:
        # Two samples per lambda/D of field keep the pupil grid's aliases far from the detector.
        samples = samples or max(64, math.ceil(2 * settings.size / settings.lambda_over_d))
        self._grid = hcipy.make_pupil_grid(samples, PUPIL_WIDTH)
        keck = hcipy.make_keck_aperture(normalized=True, gap_padding=1)
        aperture = hcipy.evaluate_supersampled(keck, self._grid.scaled(1 / PUPIL_WIDTH), 5)
        self.aperture = np.asarray(aperture.shaped)
        self.x = np.reshape(self._grid.x, self.aperture.shape)
        self.y = np.reshape(self._grid.y, self.aperture.shape)
        self._coronagraph = hcipy.PerfectCoronagraph(hcipy.Field(aperture, self._grid))

        count = WAVELENGTH_COUNT if settings.bandwidth else 1
        self._wavelengths = 1 + settings.bandwidth * ((np.arange(count) + 0.5) / count - 0.5)
        detector = hcipy.make_pupil_grid(size, size / settings.lambda_over_d)
        self._transforms = [
            hcipy.MatrixFourierTransform(self._grid, detector.scaled(2 * np.pi / wavelength), True)
            for wavelength in self._wavelengths
        ]
        # Grey pixels stand for sharp edges, so the light collected is their sum, not their squares.
        power = np.sum(self.aperture) * (PUPIL_WIDTH / samples) ** 2
        self._scale = 1 / (power * settings.lambda_over_d**2 * count)
        self._shape = (size, size)

    def image(self, error: np.ndarray, occulted: bool = False) -> np.ndarray:
        """The share of the star's light in each pixel.

        `error` covers the pupil. Its real part is the phase in radians at the central wavelength,
        and its imaginary part the logarithm of the loss of amplitude.
        """
        total = np.zeros(self._shape)
        for wavelength, transform in zip(self._wavelengths, self._transforms, strict=True):
            pupil = self.aperture * np.exp(1j * error.real / wavelength - error.imag)
            field = hcipy.Field(pupil.ravel(), self._grid)
            if occulted:
                field = self._coronagraph(hcipy.Wavefront(field)).electric_field
            focal = np.asarray(transform.forward(field.astype(np.complex64))).reshape(self._shape)
            total += (focal.real**2 + focal.imag**2) * (self._scale / wavelength**2)
        return total
