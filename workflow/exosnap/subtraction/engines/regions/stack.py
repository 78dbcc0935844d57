"""Stacking the images of the batches."""

import numpy as np

from exosnap.core.statistics import radial_noise, smooth_log, weighted_mean
from exosnap.model.parameters import Parameters
from exosnap.subtraction.engines.base import Batches
from exosnap.subtraction.engines.medians import BLOCK
from exosnap.subtraction.engines.regions.background import in_background, statistic


class Stack:
    """A batch's weight is its inverse variance in `noisy`, as a smooth function of radius.

    The variance is taken from the annuli at least 1 lambda/D away. Otherwise a planet would lower
    the weight of just those batches in which a speckle adds to it, and so would dim itself.
    """

    def __init__(self, settings: Parameters, separations: np.ndarray, noisy: Batches) -> None:
        """`separations` are those of the images' points, in lambda/D."""
        self._settings, self._shape, self._radius = settings, separations.shape, separations.ravel()
        self._radii, noise = radial_noise(noisy.images.reshape(-1, separations.size), self._radius)
        logs = np.log(np.where(noise > 0, noise, np.nan))
        relative = np.exp(logs - weighted_mean(logs, np.ones(1)))
        self._profiles = smooth_log(relative, sigma=2.0, least=2) ** -2.0

    def weights(self, separations: np.ndarray) -> np.ndarray:
        """The (batch, separation) weights."""
        place = np.interp(separations, self._radii, np.arange(len(self._radii)))
        low = np.minimum(place.astype(int), len(self._radii) - 2)
        share = place - low
        return self._profiles[:, low] * (1 - share) + self._profiles[:, low + 1] * share

    def of(self, batches: Batches, within: float = np.inf) -> np.ndarray:
        """One image, out to a separation."""
        radius, images = self._radius, batches.images.reshape(-1, self._radius.size)
        combined = np.full(radius.size, np.nan)
        wanted = np.isfinite(images).any(axis=0) & (radius < within)
        for far in (False, True):
            pixels = np.flatnonzero(wanted & (in_background(self._settings, radius) == far))
            stacked = statistic(self._settings, far)
            for block in np.array_split(pixels, 1 + len(pixels) * len(images) // BLOCK):
                combined[block] = stacked(images[:, block], self.weights(radius[block]))
        return combined.reshape(self._shape)
