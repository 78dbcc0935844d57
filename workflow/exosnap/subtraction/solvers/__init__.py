"""Solvers for the regions of a ring: minimise |O c|² + alpha |c|², subject to p · c = 1."""

import numpy as np

from exosnap.subtraction.solvers.closed import closed
from exosnap.subtraction.solvers.descent import bfgs, newton
from exosnap.subtraction.solvers.problem import Problem, Regions

__all__ = ["Problem", "Regions", "solve"]

_SOLVERS = {"closed": closed, "newton": newton, "bfgs": bfgs}


def solve(problem: Problem, alphas: np.ndarray, solver: str) -> np.ndarray:
    """The (region, alpha, column) coefficients, for the regions that are wanted."""
    if solver == "convex":
        from exosnap.subtraction.solvers.convex import convex

        return convex(problem, alphas)
    return _SOLVERS[solver](problem, alphas)
