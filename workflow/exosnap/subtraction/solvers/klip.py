"""KLIP as a solver: the target, less its part along the references' first components."""

import numpy as np

from exosnap.subtraction.solvers.problem import Problem


def klip(problem: Problem, counts: np.ndarray) -> np.ndarray:
    """Coefficients for each count of components. The target is the first column."""
    found = np.ones((*problem.photometry.T.shape, len(counts)))
    for sector in range(len(problem.photometry)):
        gram = problem.gram(sector)
        found[1:, sector] = -projections(gram[1:, 1:], gram[0, 1:], counts)
    return found


def projections(gram: np.ndarray, overlaps: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The (..., reference, count) coefficients of a target's part along so many components.

    `gram` holds the products of the references, and `overlaps` their products with the target.
    """
    powers, vectors = np.linalg.eigh(gram)
    shares = (overlaps[..., None, :] @ vectors)[..., 0, :]
    shares = np.divide(shares, powers, out=0 * shares, where=powers > 1e-13 * powers[..., -1:])
    fits = np.cumsum((vectors * shares[..., None, :])[..., ::-1], axis=-1)
    return fits[..., np.minimum(np.rint(counts).astype(int), powers.shape[-1]) - 1]
