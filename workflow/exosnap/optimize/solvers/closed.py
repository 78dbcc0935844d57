"""The closed form: c is proportional to (OᵀO + alpha I)⁻¹ p."""

import numpy as np
from scipy.linalg import lapack

from exosnap.optimize.solvers.problem import Problem


def closed(problem: Problem, alphas: np.ndarray) -> np.ndarray:
    """Solve among the columns, or among the points (the dual form) if those are fewer."""
    p = problem.photometry
    values, region = problem.noise.values, problem.region
    if len(p) <= 1.2 * len(values):
        directions = _ridge(problem.gram(), p, alphas)
    else:
        seen = region.project(values @ p[:, None])[:, 0]
        duals = _ridge(problem.noise.kernel(region), seen, alphas)
        directions = p[:, None] - values.T @ region.project(duals)
    return directions / (p @ directions)


def _ridge(matrix: np.ndarray, vector: np.ndarray, alphas: np.ndarray) -> np.ndarray:
    """(matrix + alpha I)⁻¹ vector, for each alpha. One eigendecomposition serves many."""
    if len(alphas) == 1:
        shifted = matrix.copy()
        shifted.flat[:: len(matrix) + 1] += alphas[0]
        _, solution, failed = lapack.dposv(shifted.T, vector, lower=True, overwrite_a=True)
        if not failed:
            return solution[:, None]
    powers, modes = np.linalg.eigh(matrix)
    return modes @ ((vector @ modes)[:, None] / (np.maximum(powers, 0)[:, None] + alphas))
