"""Points at which a planet is modelled, and interpolation from them to every pixel."""

import numpy as np
from scipy import sparse

from exosnap.subtraction.rings import Ring

RADII = 4  # a cubic in radius
AZIMUTHS = 24  # enough for the sixfold pattern of a segmented pupil


class Nodes:
    """A small polar grid over a ring. Throughput varies smoothly between its points."""

    def __init__(self, ring: Ring) -> None:
        low, high = ring.span
        chebyshev = np.cos(np.pi * (np.arange(RADII) + 0.5) / RADII)
        self._radii = (low + high) / 2 - (high - low) / 2 * chebyshev
        turns = np.exp(2j * np.pi * (np.arange(AZIMUTHS) + 0.5) / AZIMUTHS)
        self.points = np.outer(self._radii, turns).ravel()

    def interpolation(self, points: np.ndarray, shares: np.ndarray) -> sparse.csr_array:
        """The matrix that takes (node, sector) values to points with (point, sector) shares."""
        across = np.ones((len(points), RADII))
        for k, radius in enumerate(self._radii):
            for other in np.delete(self._radii, k):
                across[:, k] *= (np.abs(points) - other) / (radius - other)
        point, sector = np.nonzero(shares)
        steps = np.angle(points[point, None]) * AZIMUTHS / (2 * np.pi) - 0.5
        beside = np.floor(steps).astype(int) + np.arange(2)
        along = (1 - np.abs(steps - beside)) * shares[point, sector, None]
        nodes = AZIMUTHS * np.arange(RADII)[:, None] + beside[:, None] % AZIMUTHS
        columns = nodes * shares.shape[1] + sector[:, None, None]
        starts = 2 * RADII * np.searchsorted(point, np.arange(len(points) + 1))
        weights = across[point, :, None] * along[:, None]
        shape = (len(points), len(self.points) * shares.shape[1])
        return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape)
