"""Compiled inner loops: the frames of some batches, each turned like its target.

`frames` is a (batch, target, column) table, in which −1 stands for a column of zeros. A North-up
point lies at ``origin + turns[batch, target] * point`` on the (y, x, frame) array `spline`.
"""

import numpy as np
from numba import njit

from exosnap.preprocessing.kernels import LANES, _taps, compiled

_SPARSE = 12  # frames of a run for each that is wanted, beyond which they are read one by one

_Weights = tuple[np.float32, np.float32, np.float32, np.float32]


@njit
def _run(frames: np.ndarray) -> tuple[np.uint64, np.uint64]:
    """The start and the length of a run that holds the frames; or zeros, if they lie far apart.

    Neighbouring frames are adjacent in memory, so a run is read with vector instructions.
    """
    low, high = 1 << 62, 0
    for frame in frames:
        if frame >= 0:
            low, high = min(low, frame // LANES * LANES), max(high, (frame // LANES + 1) * LANES)
    if not 0 < high - low <= _SPARSE * len(frames):
        low = high = 0
    return np.uint64(low), np.uint64(high - low)


@njit
def _cell(place: complex, shape: tuple[int, ...]) -> tuple[np.uint64, _Weights, _Weights]:
    """Where a place's 4 × 4 samples start in the flat array, and their weights in x and y."""
    x, (a, b, c, d) = _taps(place.real, shape[1])
    y, (e, f, g, h) = _taps(place.imag, shape[0])
    across = np.float32(a), np.float32(b), np.float32(c), np.float32(d)
    up = np.float32(e), np.float32(f), np.float32(g), np.float32(h)
    return np.uint64((y * shape[1] + x) * shape[2]), across, up


@njit
def _along(flat: np.ndarray, at: np.uint64, step: np.uint64, weights: _Weights) -> np.float32:
    a, b, c, d = weights
    return (
        a * flat[at]
        + b * flat[at + step]
        + c * flat[at + step + step]
        + d * flat[at + step + step + step]
    )


@njit
def _value(
    flat: np.ndarray, at: np.uint64, steps: tuple[np.uint64, ...], across: _Weights, up: _Weights
) -> np.float32:
    step, row = steps
    return (
        up[0] * _along(flat, at, step, across)
        + up[1] * _along(flat, at + row, step, across)
        + up[2] * _along(flat, at + row + row, step, across)
        + up[3] * _along(flat, at + row + row + row, step, across)
    )


@compiled
def sample_columns(
    spline: np.ndarray,
    origin: complex,
    turns: np.ndarray,
    frames: np.ndarray,
    points: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """The (batch, point, target, column) values, times the points' weights."""
    flat, depth = spline.reshape(-1), spline.shape[2]
    steps = np.uint64(depth), np.uint64(spline.shape[1] * depth)
    count, size, width = frames.shape
    out, values = np.empty((count, len(points), size, width)), np.zeros(depth + 1, np.float32)
    picks = np.zeros(width, np.uint64)
    for batch in range(count):
        for target in range(size):
            own = frames[batch, target]
            low, span = _run(own)
            for k in range(width):
                picks[k] = own[k] - np.int64(low) if own[k] >= 0 else depth
            for m in range(len(points)):
                at, across, up = _cell(origin + turns[batch, target] * points[m], spline.shape)
                for j in range(span):
                    values[j] = _value(flat, at + low + j, steps, across, up)
                for k in range(0 if span else width):
                    if own[k] >= 0:
                        values[picks[k]] = _value(flat, at + picks[k], steps, across, up)
                weight = weights[m]
                for k in range(np.uint64(width)):
                    out[batch, m, target, k] = weight * values[picks[k]]
    return out


@compiled
def combine_columns(
    spline: np.ndarray,
    origin: complex,
    turns: np.ndarray,
    frames: np.ndarray,
    points: np.ndarray,
    shares: np.ndarray,
    coefficients: np.ndarray,
) -> np.ndarray:
    """The (point, batch, alpha) sums, for (batch, sector, alpha, target, column) coefficients.

    The sectors are blended by their (point, sector) shares.
    """
    flat, depth = spline.reshape(-1), spline.shape[2]
    steps = np.uint64(depth), np.uint64(spline.shape[1] * depth)
    count, sectors, alphas, size, width = coefficients.shape
    out, values = np.zeros((len(points), count, alphas)), np.zeros(depth + width, np.float32)
    for batch in range(count):
        for target in range(size):
            own = frames[batch, target]
            low, span = _run(own)
            length = span if span else np.uint64(width)
            spread = np.zeros((sectors, alphas, np.int64(length)), np.float32)
            for sector in range(sectors):
                for a in range(alphas):
                    for k in range(width):
                        if own[k] >= 0:
                            place = own[k] - np.int64(low) if span else k
                            spread[sector, a, place] += coefficients[batch, sector, a, target, k]
            for m in range(len(points)):
                at, across, up = _cell(origin + turns[batch, target] * points[m], spline.shape)
                for j in range(span):
                    values[j] = _value(flat, at + low + j, steps, across, up)
                for k in range(0 if span else width):
                    values[k] = _value(flat, at + np.uint64(max(own[k], 0)), steps, across, up)
                for sector in range(sectors):
                    share = shares[m, sector]
                    for a in range(alphas if share > 0 else 0):
                        total = np.float32(0)
                        for j in range(length):
                            total += values[j] * spread[sector, a, j]
                        out[m, batch, a] += share * total
    return out
