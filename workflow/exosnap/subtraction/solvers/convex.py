"""The convex form, with CVXPY and SCS. It alone offers an L1 penalty and a throughput floor."""

import threading
import warnings

import cvxpy as cp
import numpy as np

from exosnap.subtraction.solvers.problem import Problem

_OPTIONS = {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iters": 20_000}
_ONE_AT_A_TIME = threading.Lock()  # CVXPY numbers its objects with a counter that threads share


def convex(problem: Problem, alphas: np.ndarray) -> np.ndarray:
    """Solve from the largest alpha down, each time starting from the last solution.

    Where SCS finds no solution, as when no coefficients can meet the floor, they are NaN.
    """
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        return np.stack([_sweep(problem, k, alphas) for k in range(len(problem.photometry))], 1)


def _sweep(problem: Problem, sector: int, alphas: np.ndarray) -> np.ndarray:
    p = problem.photometry[sector]
    found = np.full((len(p), len(alphas)), np.nan)
    c, alpha = cp.Variable(len(p)), cp.Parameter(nonneg=True)
    program = _program(problem, sector, c, alpha)
    for index in np.argsort(-alphas):
        alpha.value = alphas[index]
        program.solve(solver=cp.SCS, warm_start=True, **_OPTIONS)
        if program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            found[:, index] = c.value
    return found / (p @ found)


def _program(problem: Problem, sector: int, c: cp.Variable, alpha: cp.Parameter) -> cp.Problem:
    cost = cp.quad_form(c, cp.psd_wrap(problem.gram(sector))) + alpha * cp.sum_squares(c)
    if problem.l1:
        cost += problem.l1 * cp.norm1(c)
    constraints = [problem.photometry[sector] @ c == 1]
    if problem.floor is not None:
        constraints.append(problem.elsewhere[sector] @ c >= problem.floor)
    return cp.Problem(cp.Minimize(cost), constraints)
