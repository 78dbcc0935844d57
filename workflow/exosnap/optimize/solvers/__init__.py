"""Solvers for one region: minimise |O c|² + alpha |c|², subject to p · c = 1."""

from importlib import import_module

import numpy as np

from exosnap.optimize.solvers.problem import Problem

__all__ = ["Problem", "solve"]

_MODULES = {
    "closed": "closed",
    "newton": "descent",
    "bfgs": "descent",
    "convex": "convex",
    "klip": "klip",
}


def solve(problem: Problem, alphas: np.ndarray, solver: str) -> np.ndarray:
    """The (column, sector, alpha) coefficients. Solvers load on demand, for CVXPY's sake."""
    return getattr(import_module(f"{__name__}.{_MODULES[solver]}"), solver)(problem, alphas)
