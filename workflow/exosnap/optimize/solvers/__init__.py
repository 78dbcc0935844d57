"""Solvers for one region: minimise |O c|² + alpha |c|², subject to p · c = 1."""

import numpy as np

from exosnap.optimize.solvers.closed import closed
from exosnap.optimize.solvers.descent import bfgs, newton
from exosnap.optimize.solvers.klip import klip
from exosnap.optimize.solvers.problem import Problem

__all__ = ["Problem", "solve"]

_SOLVERS = {"closed": closed, "newton": newton, "bfgs": bfgs, "klip": klip}


def solve(problem: Problem, alphas: np.ndarray, solver: str) -> np.ndarray:
    """The (column, sector, alpha) coefficients."""
    if solver == "convex":
        from exosnap.optimize.solvers.convex import convex  # CVXPY is slow to import

        return convex(problem, alphas)
    return _SOLVERS[solver](problem, alphas)
