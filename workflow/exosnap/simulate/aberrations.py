"""Wavefront errors that drift smoothly in time."""

import math

import numpy as np

SPECTRAL_INDEX = 2.5  # power falls as spatial frequency to this power, as for polished optics
AMPLITUDE_SHARE = 0.1  # rms of the log-amplitude error for each radian of phase error
KNOTS_PER_LIFETIME = 2
KNOT_REACH = 5  # knots on each side of a time that count towards it


class DriftingScreen:
    """A Gaussian process over the pupil, of unit rms phase, without piston or tilt.

    Independent screens at evenly spaced knots in time are blended with Gaussian weights, which
    gives the correlation exp(-(lag / lifetime)²). Each knot has its own seed, so that times may
    be asked for in any order and only the nearby knots are held.
    """

    def __init__(self, aperture: np.ndarray, lifetime_s: float, seed: tuple[int, ...]) -> None:
        self._inside = aperture > 0
        self._lifetime_s = lifetime_s
        self._seed = seed
        self._knots: dict[int, np.ndarray] = {}
        # Screens are drawn twice as wide as the pupil, so that they do not repeat across it.
        cycles = np.fft.fftfreq(2 * len(aperture), 1 / len(aperture))
        self._spectrum = (1 + cycles**2 + cycles[:, None] ** 2) ** (-SPECTRAL_INDEX / 4)
        y, x = np.nonzero(self._inside)
        self._planes = np.linalg.qr(np.column_stack([np.ones(len(x)), x, y]))[0]

    def at(self, time_s: float) -> np.ndarray:
        """The phase (real part) and log-amplitude loss (imaginary part) at this time."""
        if math.isinf(self._lifetime_s):
            return self._knot(0)
        position = KNOTS_PER_LIFETIME * time_s / self._lifetime_s
        near = range(round(position) - KNOT_REACH, round(position) + KNOT_REACH + 1)
        weights = np.exp(-2 * ((np.array(near) - position) / KNOTS_PER_LIFETIME) ** 2)
        self._knots = {index: self._knot(index) for index in near}
        return np.tensordot(weights / np.linalg.norm(weights), list(self._knots.values()), 1)

    def _knot(self, index: int) -> np.ndarray:
        if index not in self._knots:
            self._knots[index] = self._draw(np.random.default_rng([*self._seed, index % 2**32]))
        return self._knots[index]

    def _draw(self, rng: np.random.Generator) -> np.ndarray:
        real, imaginary = rng.standard_normal((2, *self._spectrum.shape))
        samples = len(self._inside)
        rows = np.fft.ifft(self._spectrum * (real + 1j * imaginary))[:, :samples]
        values = np.fft.ifft(rows, axis=0)[:samples][self._inside]
        parts = np.array([values.real, values.imag])
        parts -= parts @ self._planes @ self._planes.T
        phase, loss = parts / parts.std(axis=1, keepdims=True)
        screen = np.zeros(self._inside.shape, dtype=complex)
        screen[self._inside] = phase + 1j * AMPLITUDE_SHARE * loss
        return screen
