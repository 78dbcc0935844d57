"""KLIP as a solver: the target, less its part along the references' first components."""

import numpy as np

from exosnap.subtraction.solvers.problem import Problem


def klip(problem: Problem, counts: np.ndarray) -> np.ndarray:
    """Coefficients for each count of components. The target is the first column."""
    found = np.ones((*problem.photometry.T.shape, len(counts)))
    for sector in range(len(problem.photometry)):
        gram = problem.gram(sector)
        powers, vectors = np.linalg.eigh(gram[1:, 1:])
        shares = np.divide(
            gram[0, 1:] @ vectors, powers, out=0 * powers, where=powers > 1e-13 * powers[-1]
        )
        fits = np.cumsum((vectors * shares)[:, ::-1], axis=1)
        found[1:, sector] = -fits[:, np.minimum(np.rint(counts).astype(int), len(powers)) - 1]
    return found
