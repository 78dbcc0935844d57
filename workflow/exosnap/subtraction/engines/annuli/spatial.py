"""The covariance between neighbouring annuli in each mode, and the matched filter that follows.

Arrays of modes are laid out as in `fourier`, and are whitened in time.
"""

import math

import numpy as np

from exosnap.preprocessing.kernels import compiled

LEVERAGE = 1.5  # power of (1 − leverage) in a mode's weight
RIDGE = 1e-5  # the least variance trusted in any mode, relative to the greatest


@compiled
def covariances(white: np.ndarray, sky: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """For each mode of (mode, annulus, real and imaginary frames) data, without its best-fit sky.

    A row holds the lower triangle. Its last value is the mode's leverage: the share of the
    covariance between frames, along its `residual`, that the mode itself supplied.
    """
    count, near, length = white.shape
    frames = length // 2
    found = np.empty((count, near * (near + 1) // 2 + 1))
    planet, along = np.empty((2, length), np.float32), np.empty((near, 2))
    for m in range(count):
        strength = leverage = np.float32(1e-30)
        for t in range(frames):
            re, im = sky[2 * m, t], sky[2 * m + 1, t]
            strength += re * re + im * im
            leverage += residual[2 * m, t] ** 2 + residual[2 * m + 1, t] ** 2
        for t in range(frames):  # the second is a quarter turn on
            planet[0, t] = planet[1, frames + t] = sky[2 * m, t]
            planet[0, frames + t], planet[1, t] = sky[2 * m + 1, t], -sky[2 * m + 1, t]
        place = 0
        for k in range(near):
            x = y = np.float32(0)
            for t in range(length):
                x += white[m, k, t] * planet[0, t]
                y += white[m, k, t] * planet[1, t]
            along[k, 0], along[k, 1] = x, y
            for other in range(k + 1):
                total = np.float32(0)
                for t in range(length):
                    total += white[m, k, t] * white[m, other, t]
                shared = along[k, 0] * along[other, 0] + along[k, 1] * along[other, 1]
                found[m, place] = total - shared / strength
                place += 1
        found[m, place] = min(leverage, 0.98)
    return found


@compiled
def smoothed(rows: np.ndarray, width: float, mirror: bool) -> np.ndarray:
    """The `covariances`, averaged over neighbouring modes above 0.

    Speckles have mirror symmetries, so even and odd modes often differ. A filter that follows
    them is deeper, but shows a twin of each planet on the far side of the star. So unless `mirror`
    is set, the two count exactly alike.
    """
    count, length = rows.shape
    width *= 1.3 if mirror else 1.0
    reach = max(2, math.ceil(6 * width) - 1)
    taps, found = np.empty(reach + 1), np.zeros((count, length))
    for step in range(reach + 1):
        taps[step] = math.exp(-0.5 * (step / width) ** 2)
    for m in range(count):
        for parity in range(1 if mirror else 2):
            first = max(1, m - reach)
            first += (first + m + parity) % 2
            total = 0.0
            for other in range(first, min(count, m + reach + 1), 2):
                total += taps[abs(other - m)] * (1 if mirror else 2)
            for other in range(first, min(count, m + reach + 1), 2):
                share = taps[abs(other - m)] / total
                for j in range(length):
                    found[m, j] += share * rows[other, j]
        if mirror:
            found[m, length - 1] = rows[m, length - 1]
    return found


@compiled
def matched_filter(
    rows: np.ndarray, model: np.ndarray, strength: np.ndarray, slack: float
) -> np.ndarray:
    """The (annulus, mode) filter on any scale, from `smoothed` covariances.

    `model` is the (2, annulus, mode) planet and its slope outwards. With no slope in the filter's
    response, a planet's peak is not drawn towards the brighter noise; but that costs depth. So some
    is left: the more `slack`, and the quieter the noisiest mode, the more.
    """
    _, near, count = model.shape
    gains, greatest = _solved(rows, model)
    tilt, bend, top = 0.0, 1e-300, 1e-300
    for m in range(count):
        weight = (1 - rows[m, rows.shape[1] - 1]) ** LEVERAGE
        for k in range(near):
            gains[0, k, m], gains[1, k, m] = weight * gains[0, k, m], weight * gains[1, k, m]
            tilt += strength[m] * model[1, k, m] * gains[0, k, m]
            loose = slack * weight * model[1, k, m] / greatest
            bend += strength[m] * model[1, k, m] * (gains[1, k, m] + loose)
    gain, tilt = gains[0], tilt / bend if near > 1 else 0.0
    for k in range(near):
        for m in range(count):
            gain[k, m] -= tilt * gains[1, k, m]
            top = max(top, abs(gain[k, m]))
    for k in range(near):
        for m in range(count):
            gain[k, m] /= top
    return gain


@compiled
def _solved(rows: np.ndarray, model: np.ndarray) -> tuple[np.ndarray, float]:
    """Every mode's equations, eliminated side by side, since each is too small for LAPACK.

    Also the variance of the noisiest mode.
    """
    sides, near, count = model.shape
    lower, found = np.empty((near, near, count)), model.copy()
    factor, most = np.empty(count), 0.0
    for m in range(count):
        trace = 0.0
        for k in range(near):
            for other in range(k + 1):
                lower[k, other, m] = rows[m, k * (k + 1) // 2 + other]
            trace += lower[k, k, m]
        most = max(most, trace)
    greatest = max(most / near, 1e-7)
    for k in range(near):
        for m in range(count):
            lower[k, k, m] += RIDGE * greatest
    for k in range(near):
        for i in range(k + 1, near):
            for m in range(count):
                factor[m] = lower[i, k, m] / lower[k, k, m]
            for j in range(k + 1, i + 1):
                for m in range(count):
                    lower[i, j, m] -= factor[m] * lower[j, k, m]
            for side in range(sides):
                for m in range(count):
                    found[side, i, m] -= factor[m] * found[side, k, m]
    for side in range(sides):
        for k in range(near - 1, -1, -1):
            for i in range(k + 1, near):
                for m in range(count):
                    found[side, k, m] -= lower[i, k, m] * found[side, i, m]
            for m in range(count):
                found[side, k, m] /= lower[k, k, m]
    return found, greatest


@compiled
def across_annuli(modes: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """The sum of (mode, annulus, real and imaginary frames) data, with (annulus, mode) weights."""
    count, near, length = modes.shape
    total = np.zeros((count, length), np.float32)
    for m in range(count):
        for k in range(near):
            weight = np.float32(gain[k, m])
            for t in range(length):
                total[m, t] += weight * modes[m, k, t]
    return total


@compiled
def projected(parts: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The sum of the first modes of (annulus, row, frame) data, with (annulus, mode) weights."""
    annuli, count = shape.shape
    total = np.zeros((2 * count, parts.shape[2]))
    for k in range(annuli):
        for row in range(2 * count):
            weight = shape[k, row // 2]
            for t in range(parts.shape[2]):
                total[row, t] += weight * parts[k, row, t]
    return total


@compiled
def power(modes: np.ndarray) -> np.ndarray:
    """Of each mode, summed over the frames."""
    total = np.zeros(len(modes) // 2)
    for row in range(len(modes)):
        own = 0.0
        for t in range(modes.shape[1]):
            own += modes[row, t] * modes[row, t]
        total[row // 2] += own
    return total
