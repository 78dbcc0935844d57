"""The closed form: c is proportional to (OᵀO + alpha I)⁻¹ p.

One factorisation serves all sectors, since each differs from the whole ring by a few patterns.
"""

import numpy as np
from scipy.linalg import blas, lapack

from exosnap.subtraction.solvers.problem import Problem


def closed(problem: Problem, alphas: np.ndarray) -> np.ndarray:
    """Solve among the columns, or among the points (the dual form) if those are hardly more."""
    points, columns = problem.noise.shape
    form = _primal if columns < 0.8 * (points - problem.blind.shape[2]) else _dual
    directions = form(problem, alphas)
    return directions / np.einsum("sk,ksa->sa", problem.photometry, directions)


def _primal(problem: Problem, alphas: np.ndarray) -> np.ndarray:
    sectors, points, count = problem.blind.shape
    patterns = problem.blind.transpose(0, 2, 1).reshape(-1, points)
    unseen = (patterns @ problem.noise).reshape(sectors, count, problem.noise.shape[1])
    vectors = np.concatenate([problem.photometry[:, None], unseen], axis=1)
    return _inverse(problem.total, vectors, np.ones(unseen.shape[:2]), alphas)


def _dual(problem: Problem, alphas: np.ndarray) -> np.ndarray:
    noise, patterns = problem.noise, problem.blind.transpose(0, 2, 1)
    vectors = np.concatenate([(problem.photometry @ noise.T)[:, None], patterns], axis=1)
    duals = _inverse(noise @ noise.T, vectors, np.where(patterns.any(axis=2), 0.0, 1.0), alphas)
    return problem.photometry.T[..., None] - np.tensordot(noise.T, duals, 1)


def _inverse(
    matrix: np.ndarray, vectors: np.ndarray, diagonal: np.ndarray, alphas: np.ndarray
) -> np.ndarray:
    """Woodbury's identity: (matrix + alpha I − Vᵀ D⁻¹ V)⁻¹ v, as (row, sector, alpha).

    For each sector, v is the first of its `vectors`, V the others, and D its `diagonal`. Where D
    is zero, the result is at right angles to that row of V.
    """
    sectors, count, size = vectors.shape
    half = _Half(matrix, alphas)
    rows = half.forward(vectors.reshape(-1, size)).reshape(len(alphas), sectors, count, size)
    products = rows[:, :, 1:] @ rows.swapaxes(2, 3)
    inner = diagonal[:, None] * np.eye(count - 1) - products[..., 1:]
    shares = np.linalg.solve(inner, products[..., :1])
    found = half.back(rows[:, :, 0] + (shares * rows[:, :, 1:]).sum(axis=2))
    return np.ascontiguousarray(found.transpose(1, 2, 0))


class _Half:
    """Square roots of the inverse of (matrix + alpha I). One eigendecomposition serves many."""

    def __init__(self, matrix: np.ndarray, alphas: np.ndarray) -> None:
        self._lower = None
        if len(alphas) == 1:
            shifted = matrix.copy()
            shifted.flat[:: len(matrix) + 1] += alphas[0]
            lower, failed = lapack.dpotrf(shifted.T, lower=True, clean=False, overwrite_a=True)
            self._lower = None if failed else lower
        if self._lower is None:
            powers, self._modes = np.linalg.eigh(matrix)
            self._scales = (np.maximum(powers, 0) + alphas[:, None]) ** -0.5

    def forward(self, rows: np.ndarray) -> np.ndarray:
        """The rows times the root, as (alpha, row, column)."""
        if self._lower is not None:
            return blas.dtrsm(1.0, self._lower, rows.T, lower=True).T[None]
        return (rows @ self._modes) * self._scales[:, None]

    def back(self, rows: np.ndarray) -> np.ndarray:
        """Each alpha's root times its rows, as (alpha, column, row)."""
        if self._lower is not None:
            return blas.dtrsm(1.0, self._lower, rows[0].T, lower=True, trans_a=True)[None]
        return self._modes @ (rows * self._scales[:, None]).swapaxes(1, 2)
