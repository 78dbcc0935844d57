"""Newton's method and BFGS on the SNR itself.

Both minimise 1/SNR² = cᵀHc / (p · c)², with H = OᵀO + alpha I. It does not change with the scale
of c, so steps keep to the plane p · c = 1. Along a line its least value is known exactly, which
is what lets BFGS converge at condition numbers where a general line search stalls.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas

from exosnap.subtraction.solvers.problem import Problem

TOLERANCE = 1e-13  # relative gain in SNR² below which a step counts as none
PATIENCE = 10  # such steps in a row that end BFGS


def newton(problem: Problem, alphas: np.ndarray) -> np.ndarray:
    """Coefficients by Newton's method."""
    return _sweep(_newton, problem, alphas)


def bfgs(problem: Problem, alphas: np.ndarray) -> np.ndarray:
    """Coefficients by BFGS."""
    return _sweep(_bfgs, problem, alphas)


def _sweep(descend: Callable[..., np.ndarray], problem: Problem, alphas: np.ndarray) -> np.ndarray:
    vectors = problem.photometry[problem.wanted]
    found = np.empty((len(vectors), len(alphas), vectors.shape[1]))
    for gram, p, own in zip(problem.grams(), vectors, found, strict=True):
        for k, alpha in enumerate(alphas):
            c = descend(gram + alpha * np.eye(len(p)), p, p / (p @ p))
            own[k] = c / (p @ c)
    return found


def _gradient(h: np.ndarray, p: np.ndarray, c: np.ndarray) -> np.ndarray:
    hc = h @ c
    return 2 * (hc - (c @ hc) * p)


def _hessian(h: np.ndarray, p: np.ndarray, c: np.ndarray) -> np.ndarray:
    cross = np.outer(h @ c, p)
    return 2 * h - 4 * (cross + cross.T) + 6 * (c @ h @ c) * np.outer(p, p)


def _best_step(h: np.ndarray, c: np.ndarray, direction: np.ndarray) -> tuple[np.ndarray, bool]:
    """The step along a direction in the plane that most raises the SNR, and whether it does."""
    pushed = h @ direction
    curvature = direction @ pushed
    if curvature <= 0:
        return np.zeros_like(c), False
    length = -(c @ pushed) / curvature
    return length * direction, bool(length**2 * curvature > TOLERANCE * (c @ h @ c))


def _newton(h: np.ndarray, p: np.ndarray, c: np.ndarray) -> np.ndarray:
    for _ in range(20):
        bordered = np.block([[_hessian(h, p, c), p[:, None]], [p, 0.0]])
        direction = np.linalg.solve(bordered, np.append(-_gradient(h, p, c), 0.0))[:-1]
        step, gained = _best_step(h, c, direction - p * (p @ direction) / (p @ p))
        c = c + step
        if not gained:
            break
    return c


def _bfgs(h: np.ndarray, p: np.ndarray, c: np.ndarray) -> np.ndarray:
    plane = np.eye(len(p)) - np.outer(p, p) / (p @ p)
    inverse = np.asfortranarray(plane)  # BLAS keeps its upper triangle up to date
    gradient, idle = _gradient(h, p, c), 0
    for _ in range(5 * len(p) + 50):
        direction = blas.dsymv(-1.0, inverse, gradient)
        step, gained = _best_step(h, c, direction - p * (p @ direction) / (p @ p))
        c = c + step
        change = _gradient(h, p, c) - gradient
        gradient = gradient + change
        idle = 0 if gained else idle + 1
        curvature = step @ change
        if idle == PATIENCE or curvature <= 0:
            break
        image = blas.dsymv(1 / curvature, inverse, change)
        other = (1 + change @ image) / (2 * curvature) * step - image
        inverse = blas.dsyr2(1.0, step, other, a=inverse, overwrite_a=True)
    return c
