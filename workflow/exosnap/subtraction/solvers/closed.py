"""The closed form: c is proportional to (OᵀO + alpha I)⁻¹ p.

Small systems are solved sector by sector. For large ones, one factorisation serves all the sectors
that share their points, since each differs from the whole ring by a few patterns.
"""

import numpy as np
from scipy.linalg import blas, lapack

from exosnap.subtraction.solvers.problem import Problem
from exosnap.subtraction.solvers.tridiagonal import MAX_SIZE, ridge


def closed(problem: Problem, alphas: np.ndarray) -> np.ndarray:
    vectors = problem.photometry[problem.wanted]
    if vectors.shape[1] <= MAX_SIZE:
        directions = ridge(problem.grams(), vectors, alphas)
    else:
        batches = np.flatnonzero(problem.wanted.any(axis=1)).tolist()
        directions = np.concatenate([each for k in batches for each in _large(problem, k, alphas)])
    return directions / (directions @ vectors[..., None])


def _large(problem: Problem, batch: int, alphas: np.ndarray) -> list[np.ndarray]:
    """Solve among the columns, or among the points (the dual form) if those are hardly more."""
    regions, sectors, found = problem.regions, np.flatnonzero(problem.wanted[batch]), []
    shared = regions.rows.all()
    for group in [sectors] if shared else sectors[:, None]:
        rows = slice(None) if shared else regions.rows[group[0]]
        noise, patterns = problem.noise[batch, rows], regions.blind[group][..., rows]
        form = _primal if noise.shape[1] < 0.8 * (len(noise) - patterns.shape[1]) else _dual
        found.append(form(noise, patterns, problem.photometry[batch, group], alphas).T)
    return [each.swapaxes(0, 1) for each in found]


def _primal(
    noise: np.ndarray, patterns: np.ndarray, p: np.ndarray, alphas: np.ndarray
) -> np.ndarray:
    unseen = np.tensordot(patterns, noise, 1)
    vectors = np.concatenate([p[:, None], unseen], axis=1)
    return _inverse(noise.T @ noise, vectors, np.ones(unseen.shape[:2]), alphas)


def _dual(noise: np.ndarray, patterns: np.ndarray, p: np.ndarray, alphas: np.ndarray) -> np.ndarray:
    vectors = np.concatenate([(p @ noise.T)[:, None], patterns], axis=1)
    duals = _inverse(noise @ noise.T, vectors, np.where(patterns.any(axis=2), 0.0, 1.0), alphas)
    return p.T[..., None] - np.tensordot(noise.T, duals, 1)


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
