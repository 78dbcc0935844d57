"""Compiled loops that read B-splines of order 1, 3 or 5 between their float32 coefficients."""

import math

import numpy as np
from numba import njit

from exosnap.preprocessing.kernels import compiled


@njit
def _set_weights(place: float, size: int, weights: np.ndarray) -> int:
    """Of the coefficients round a place. Returns the first one's index, kept on the array."""
    cell = math.floor(place)
    t = place - cell
    u = 1 - t
    if len(weights) == 2:
        weights[0], weights[1] = u, t
    elif len(weights) == 4:
        for k, (near, far) in enumerate(((t, u), (u, t))):
            weights[3 * k] = far * far * far * (1 / 6)
            weights[1 + k] = 2 / 3 + near * near * (near / 2 - 1)
    else:
        for k, (near, far) in enumerate(((t, u), (u, t))):
            square = near * near
            weights[5 * k] = far**5 * (1 / 120)
            weights[1 + 3 * k] = ((1 + far) ** 5 - 6 * far**5) * (1 / 120)
            weights[2 + k] = 0.55 + square * (square * (0.25 - near * (1 / 12)) - 0.5)
    return min(max(cell + 1 - len(weights) // 2, 0), size - len(weights))


@compiled
def spline_at_places(spline: np.ndarray, places: np.ndarray, order: int) -> np.ndarray:
    """At finite places x + iy, whose coefficients must all lie on the array."""
    (ny, nx), flat = spline.shape, spline.reshape(-1)
    values = np.empty(len(places), np.float32)
    across, up = np.empty(order + 1), np.empty(order + 1)
    for m in range(len(places)):
        x, y = _set_weights(places[m].real, nx, across), _set_weights(places[m].imag, ny, up)
        total = 0.0
        for row in range(order + 1):
            first, line = (y + row) * nx + x, 0.0
            for pair in range(0, order + 1, 2):
                line += across[pair] * flat[np.uint64(first + pair)]
                line += across[pair + 1] * flat[np.uint64(first + pair + 1)]
            total += up[row] * line
        values[m] = total
    return values


@compiled
def spline_on_grid(spline: np.ndarray, xs: np.ndarray, ys: np.ndarray, order: int) -> np.ndarray:
    """As `spline_at_places`, at every x of every y. One axis is done at a time."""
    ny, nx = spline.shape
    values, line = np.zeros((len(ys), len(xs)), np.float32), np.empty(nx, np.float32)
    across, weights = np.empty((order + 1, len(xs)), np.float32), np.empty(order + 1)
    firsts = np.empty(len(xs), np.uint32)
    for m in range(len(xs)):
        firsts[m] = _set_weights(xs[m], nx, weights)
        for tap in range(order + 1):
            across[tap, m] = weights[tap]
    for k in range(len(ys)):
        first, out = _set_weights(ys[k], ny, weights), values[k]
        line[:] = 0
        for tap in range(order + 1):
            row, weight = spline[first + tap], np.float32(weights[tap])
            for x in range(nx):
                line[x] += weight * row[x]
        for tap in range(order + 1):
            later, shares = line[tap:], across[tap]
            for m in range(len(out)):
                out[m] += shares[m] * later[firsts[m]]
    return values
