"""The halo that the adaptive optics leaves, and the weather that changes it."""

import numpy as np

from exosnap.simulate.parameters import Simulation

CONTROL_RADIUS = 9.0  # lambda/D: half the number of actuators across the pupil
FITTING_SHARE = 0.4  # of the halo's light, outside the control radius
CORE_RADIUS = 2.0  # lambda/D, inside which the halo is flat
WEATHER_LIFETIME_S = 200.0


def weather(times_s: np.ndarray, scatter: float, rng: np.random.Generator) -> np.ndarray:
    """A log-normal factor of mean 1 that forgets its past exponentially."""
    walk = rng.standard_normal(len(times_s))
    for i, memory in enumerate(np.exp(-np.diff(times_s) / WEATHER_LIFETIME_S), start=1):
        walk[i] = memory * walk[i - 1] + np.sqrt(1 - memory**2) * walk[i]
    factor = np.exp(scatter * walk)
    return factor / factor.mean()


def smooth_halo(size: int, lambda_over_d: float) -> np.ndarray:
    """The share of the halo's light in each pixel, after an endless exposure.

    Servo lag falls as radius to the -5/3 inside the control radius, and uncorrected Kolmogorov
    turbulence as radius to the -11/3 outside it. Each is divided by its integral.
    """
    radius = _radii(size, lambda_over_d)
    lag = (1 + (radius / CORE_RADIUS) ** 2) ** (-5 / 6)
    lag /= 6 * np.pi * CORE_RADIUS**2 * ((1 + (CONTROL_RADIUS / CORE_RADIUS) ** 2) ** (1 / 6) - 1)
    fitting = np.maximum(radius / CONTROL_RADIUS, 1) ** (-11 / 3)
    fitting /= 1.2 * np.pi * CONTROL_RADIUS**2
    outside = (1 + np.tanh(radius - CONTROL_RADIUS)) / 2
    halo = (1 - FITTING_SHARE) * lag * (1 - outside) + FITTING_SHARE * fitting * outside
    return halo / lambda_over_d**2


class Halo:
    """The halo of one exposure, which averages a finite number of atmospheric speckles.

    What is left of them is new in every frame, symmetric about the star, and correlated from
    pixel to pixel as the PSF. No reference frame can remove it.
    """

    def __init__(self, settings: Simulation, perfect_image: np.ndarray) -> None:
        self._smooth = smooth_halo(settings.size, settings.lambda_over_d)
        transfer = np.abs(np.fft.fft2(perfect_image))
        self._filter = np.sqrt(transfer / transfer.mean())[:, : settings.size // 2 + 1]
        colours = np.hypot(1, settings.bandwidth * _radii(settings.size, settings.lambda_over_d))
        self._grain = np.sqrt(settings.turbulence_lifetime_s / settings.exposure_s / colours)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """The share of the halo's light in each pixel."""
        white = rng.standard_normal(self._smooth.shape)
        speckles = np.fft.irfft2(np.fft.rfft2(white) * self._filter, white.shape)
        symmetric = (speckles + speckles[::-1, ::-1]) / np.sqrt(2)
        return self._smooth * np.maximum(1 + self._grain * symmetric, 0)


def _radii(size: int, lambda_over_d: float) -> np.ndarray:
    axis = (np.arange(size) - (size - 1) / 2) / lambda_over_d
    return np.hypot(axis, axis[:, None])
