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
        regions = zip(problem.grams(), *np.nonzero(problem.wanted), strict=True)
        return np.array([_sweep(problem, gram, b, s, alphas) for gram, b, s in regions])


def _sweep(
    problem: Problem, gram: np.ndarray, batch: int, sector: int, alphas: np.ndarray
) -> np.ndarray:
    p = problem.photometry[batch, sector]
    c, alpha = cp.Variable(len(p)), cp.Parameter(nonneg=True)
    cost = cp.quad_form(c, cp.psd_wrap((gram + gram.T) / 2)) + alpha * cp.sum_squares(c)
    if problem.l1:
        cost += problem.l1 * cp.norm1(c)
    constraints = [p @ c == 1]
    if problem.floor is not None:
        constraints.append(problem.elsewhere[sector][batch] @ c >= problem.floor)
    program = cp.Problem(cp.Minimize(cost), constraints)
    found = np.full((len(alphas), len(p)), np.nan)
    for index in np.argsort(-alphas):
        alpha.value = alphas[index]
        program.solve(solver=cp.SCS, warm_start=True, **_OPTIONS)
        if program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            found[index] = c.value
    return found / (found @ p)[:, None]
