"""The two forms of KLIP, from the frames' second moments, for several counts of components.

`operators` gives the (count, frame, target) matrices that take frames to the targets' residuals.
`residuals` gives them as (target, count), at one place for each target, from the (target, frame)
values there.
"""

import numpy as np

from exosnap.subtraction.solvers.tridiagonal import truncated, truncated_products


class FullFrame:
    """All targets share the components of all the frames, less their mean."""

    targets = True  # which frames get a residual

    def operators(self, moments: np.ndarray, counts: np.ndarray) -> np.ndarray:
        vectors, centring = self._components(moments), np.eye(len(moments)) - 1 / len(moments)
        return np.array([centring - vectors[:, :k] @ vectors[:, :k].T for k in counts])

    def residuals(self, moments: np.ndarray, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
        vectors = self._components(moments)[:, : counts.max()]
        fits = np.cumsum(values @ vectors * vectors, axis=1)[:, np.minimum(counts, len(values)) - 1]
        return np.asarray((values.diagonal() - values.mean(axis=1))[:, None] - fits)

    def _components(self, moments: np.ndarray) -> np.ndarray:
        means = moments.mean(axis=0)
        return np.linalg.eigh(moments - means - means[:, None] + means.mean())[1][:, ::-1]


class Annular:
    """Each target has its own references, in a (target, reference) table filled up with −1."""

    def __init__(self, references: np.ndarray) -> None:
        self._references, self.targets = references, references[:, 0] >= 0
        size = len(references) + 1
        rows = references % size  # in a matrix that ends in a row and a column of zeros
        self._own = size * np.arange(size - 1)[:, None] + rows
        self._pairs = size * rows[:, :, None] + rows[:, None]

    def operators(self, moments: np.ndarray, counts: np.ndarray) -> np.ndarray:
        size = len(moments)
        operators = np.tile(np.eye(size + 1, size), (len(counts), 1, 1))
        fits = truncated(*self._systems(moments), counts).swapaxes(0, 1)
        operators[:, self._references, np.arange(size)[:, None]] -= fits
        return operators[:, :size] * self.targets

    def residuals(self, moments: np.ndarray, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
        grams, overlaps = self._systems(moments)
        fits = truncated_products(_padded(values).take(self._own), grams, overlaps, counts)
        return np.asarray(values.diagonal()[:, None] - fits)

    def _systems(self, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each target, the products of its references: with each other, and with it."""
        padded = _padded(moments)
        return padded.take(self._pairs), padded.take(self._own)


def _padded(matrix: np.ndarray) -> np.ndarray:
    padded = np.zeros((len(matrix) + 1,) * 2)
    padded[:-1, :-1] = matrix
    return padded
