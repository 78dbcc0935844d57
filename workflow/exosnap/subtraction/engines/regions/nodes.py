"""Points at which a planet is modelled, and interpolation from them to every pixel."""

import numpy as np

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

    def interpolation(self, points: np.ndarray) -> np.ndarray:
        """The (point, node) matrix that takes values at the nodes to the points."""
        across = np.ones((len(points), RADII))
        for k, radius in enumerate(self._radii):
            for other in np.delete(self._radii, k):
                across[:, k] *= (np.abs(points) - other) / (radius - other)
        steps = np.angle(points[:, None] / self.points[:AZIMUTHS]) * AZIMUTHS / (2 * np.pi)
        along = np.maximum(0, 1 - np.abs(steps))
        return (across[:, :, None] * along[:, None, :]).reshape(len(points), -1)
