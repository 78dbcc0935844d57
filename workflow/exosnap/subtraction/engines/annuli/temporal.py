"""The covariance between frames, by which `whole` whitens an annulus.

Arrays of modes are laid out as in `fourier`, and the number of frames is a multiple of four.
"""

import math

import numpy as np

from exosnap.preprocessing.kernels import compiled


def likeness(moments: np.ndarray) -> np.ndarray:
    """A covariance of like size, in which frames share noise as far as they resemble each other."""
    own = moments.diagonal()
    distances = np.maximum(own + own[:, None] - 2 * moments, 0)
    middle = distances.size // 2
    usual = np.partition(distances.ravel(), middle)[middle] + 1e-300
    return np.asarray(usual / 2 * np.exp(np.minimum(distances, 100 * usual) * (-0.5 / usual)))


@compiled
def whitening(moments: np.ndarray, alpha: float) -> np.ndarray:
    """W, such that Wᵀ W is the inverse of the moments with `alpha` added to their diagonal.

    Where rounding leaves the sum with no Cholesky factor, the penalty is raised until it has one.
    """
    size, trace = len(moments), 0.0
    for k in range(size):
        trace += abs(moments[k, k])
    work, root = np.empty((size, size)), np.empty((size, size), np.float32)
    for _ in range(20):
        for k in range(size):
            for j in range(size):
                work[k, j] = moments[k, j]
            work[k, k] += alpha
        if _invert_factor(work):
            break
        alpha = max(10 * alpha, 1e-15 * trace)
    for k in range(size):
        for j in range(size):
            root[k, j] = work[k, j]
    return root


@compiled
def _invert_factor(work: np.ndarray) -> bool:
    """Replace a matrix by the inverse of its Cholesky factor, with four pivots to a pass.

    Left of the pivot a row gathers that inverse, and right of it the Schur complement.
    """
    size = len(work)
    rows, factors = np.empty((4, size)), np.empty((4, size))
    for first in range(0, size, 4):
        for k in range(first, first + 4):
            if not work[k, k] > 0:
                return False
            scale, row = 1 / math.sqrt(work[k, k]), rows[k - first]
            work[k, k] = 1
            for j in range(size):
                factors[k - first, j] = row[j] = scale * work[k, j]
                work[k, j] = row[j] if j <= k else 0.0
            for i in range(k + 1, size):
                work[i, k] = 0
            for i in range(k + 1, first + 4):
                factor, row[i] = row[i], 0
                for j in range(size):
                    work[i, j] -= factor * factors[k - first, j]
        for i in range(first + 4, size):
            a, b, c, d = factors[0, i], factors[1, i], factors[2, i], factors[3, i]
            for j in range(size):
                work[i, j] -= a * rows[0, j] + b * rows[1, j] + c * rows[2, j] + d * rows[3, j]
    return True


@compiled
def without_sky(modes: np.ndarray, sky: np.ndarray, weighted: np.ndarray) -> np.ndarray:
    """Each mode less the multiple of `sky` that fits it best. `weighted` is that times Wᵀ W."""
    left = np.empty(modes.shape)
    for re in range(0, len(modes), 2):
        im, x, y, norm = re + 1, 0.0, 0.0, 1e-300
        for t in range(modes.shape[1]):
            a, b = np.float64(weighted[re, t]), np.float64(weighted[im, t])
            x += a * modes[re, t] + b * modes[im, t]
            y += a * modes[im, t] - b * modes[re, t]
            norm += a * sky[re, t] + b * sky[im, t]
        x, y = x / norm, y / norm
        for t in range(modes.shape[1]):
            left[re, t] = modes[re, t] - x * sky[re, t] + y * sky[im, t]
            left[im, t] = modes[im, t] - x * sky[im, t] - y * sky[re, t]
    return left
