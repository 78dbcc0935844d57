"""KLIP as a solver: the target, less its part along the references' first components."""

import numpy as np

from exosnap.subtraction.solvers.problem import Problem
from exosnap.subtraction.solvers.tridiagonal import truncated


def klip(problem: Problem, counts: np.ndarray) -> np.ndarray:
    """Coefficients for each count of components. The target is the first column."""
    grams = problem.grams()
    found = np.ones((len(grams), len(counts), grams.shape[2]))
    found[..., 1:] = -truncated(grams[:, 1:, 1:], grams[:, 0, 1:], counts)
    return found
